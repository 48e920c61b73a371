import type { ComponentType, VNode } from 'preact';
import { useEffect, useErrorBoundary, useMemo } from 'preact/hooks';

import { messageOf } from '../../../model/faults/errors.ts';
import type { AuthorizationsJson } from '../../api/shapes/site.ts';
import { BuildPage } from './builds/build.tsx';
import { BuildsetPage } from './builds/buildset.tsx';
import { FlakyPage } from './builds/flaky.tsx';
import { BuildsetsPage, BuildsPage } from './builds/lists.tsx';
import { ConfigErrorsPage } from './config/errors.tsx';
import { JobPage, JobsPage } from './config/jobs.tsx';
import { ProjectPage, ProjectsPage } from './config/projects.tsx';
import { apiPath, useApi } from './lib/api.ts';
import { segmentsOf, useAddress } from './lib/location.ts';
import { useStore } from './lib/store.ts';
import { TenantContext } from './lib/tenant.ts';
import { signOuts, token } from './lib/token.ts';
import { ActionDialog } from './parts/dialog.tsx';
import { Empty, Heading, Notice } from './parts/page.tsx';
import { Header } from './shell/header.tsx';
import { CallbackPage } from './shell/sign-in.tsx';
import { ClusterPage } from './site/cluster.tsx';
import { NodesPage } from './site/nodes.tsx';
import { SemaphoresPage } from './site/semaphores.tsx';
import { HomePage, TenantsPage } from './site/tenants.tsx';
import { StatusPage } from './status/page.tsx';
import { ActorsPage } from './tracing/actors.tsx';
import { DeadLettersPage } from './tracing/dead-letters.tsx';
import { TailPage } from './tracing/tail.tsx';
import { TracePage } from './tracing/trace.tsx';

const RECHECK_TOKEN_MS = 60_000;

/** A page's `name` is the rest of its path, such as the uuid in `build/UUID`. */
type Page = ComponentType<{ name: string }>;

const SITE_PAGES = new Map<string, Page>(
  Object.entries({
    '': HomePage,
    tenants: TenantsPage,
    components: ClusterPage,
    auth_callback: CallbackPage,
  }),
);

/** These paths are the same as Zuul's, so that old links keep working. */
const TENANT_PAGES = new Map<string, Page>(
  Object.entries({
    status: StatusPage,

    builds: BuildsPage,
    build: BuildPage,
    stream: BuildPage,
    buildsets: BuildsetsPage,
    buildset: BuildsetPage,
    flaky: FlakyPage,

    jobs: JobsPage,
    job: JobPage,
    projects: ProjectsPage,
    project: ProjectPage,
    'config-errors': ConfigErrorsPage,

    nodes: NodesPage,
    labels: NodesPage,
    autoholds: NodesPage,
    semaphores: SemaphoresPage,
    cluster: ClusterPage,
    trace: TracePage,
    tail: TailPage,
    actors: ActorsPage,
    'dead-letters': DeadLettersPage,
  }),
);

export function App(): VNode {
  const address = useAddress();
  const [first = '', tenant = '', page = 'status', ...rest] = segmentsOf(address);
  const CurrentPage = (first === 't' ? TENANT_PAGES.get(page) : SITE_PAGES.get(first)) ?? MissingPage;

  const path = tenant ? apiPath(tenant, 'authorizations') : 'api/authorizations';
  const { data: authorizations, error } = useApi<AuthorizationsJson>(
    useStore(token) ? path : undefined,
    () => RECHECK_TOKEN_MS,
  );
  useEffect(() => {
    if (error?.status === 401) token.set('');
  }, [error]);
  const access = useMemo(
    () => ({ tenant, permissions: authorizations?.zuul.permissions ?? {} }),
    [tenant, authorizations],
  );

  // A sign-out remounts the page. The callback page is exempt, because it replaces the token itself.
  const signOutCount = useStore(signOuts);
  const key = CurrentPage === CallbackPage ? address.pathname : `${signOutCount} ${address.pathname}`;

  return (
    <TenantContext.Provider value={access}>
      <Header current={page} user={authorizations?.user} />
      <main tabIndex={-1}>
        <ErrorBoundary key={key} CurrentPage={CurrentPage} name={rest.join('/')} />
      </main>
    </TenantContext.Provider>
  );
}

function ErrorBoundary({ CurrentPage, name }: { CurrentPage: Page; name: string }): VNode {
  const [error] = useErrorBoundary() as [unknown, () => void];
  return error ? (
    <Notice tone="bad">This page has failed: {messageOf(error)}. Load it again.</Notice>
  ) : (
    <>
      <CurrentPage name={name} />
      <ActionDialog />
    </>
  );
}

function MissingPage(): VNode {
  return (
    <>
      <Heading title="Not found" />
      <Empty title="There is no such page" />
    </>
  );
}
