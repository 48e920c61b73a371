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
import { apiOf, useApi } from './lib/api.ts';
import { segmentsOf, useAddress } from './lib/location.ts';
import { VisitContext } from './lib/tenant.ts';
import { signOuts, token } from './lib/token.ts';
import { useValue } from './lib/store.ts';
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

/** `name` is the rest of its address. */
type Page = ComponentType<{ name: string }>;

const SITE_PAGES = new Map<string, Page>(
  Object.entries({
    '': HomePage,
    tenants: TenantsPage,
    components: ClusterPage,
    auth_callback: CallbackPage,
  }),
);

/** The addresses are Zuul's, so that old links work. */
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
  const Shown = (first === 't' ? TENANT_PAGES.get(page) : SITE_PAGES.get(first)) ?? MissingPage;

  const path = tenant ? apiOf(tenant, 'authorizations') : 'api/authorizations';
  const { data: signed, refusal } = useApi<AuthorizationsJson>(
    useValue(token) ? path : undefined,
    () => RECHECK_TOKEN_MS,
  );
  useEffect(() => {
    if (refusal?.status === 401) token.set('');
  }, [refusal]);
  const visit = useMemo(() => ({ tenant, permissions: signed?.zuul.permissions ?? {} }), [tenant, signed]);

  // The page that takes a new token must outlive the old one.
  const signOutCount = useValue(signOuts);
  const key = Shown === CallbackPage ? address.pathname : `${signOutCount} ${address.pathname}`;

  return (
    <VisitContext.Provider value={visit}>
      <Header current={page} user={signed?.user} />
      <main tabIndex={-1}>
        <Guarded key={key} Shown={Shown} name={rest.join('/')} />
      </main>
    </VisitContext.Provider>
  );
}

function Guarded({ Shown, name }: { Shown: Page; name: string }): VNode {
  const [fault] = useErrorBoundary() as [unknown, () => void];
  return fault ? (
    <Notice tone="bad">This page has failed: {messageOf(fault)}. Load it again.</Notice>
  ) : (
    <>
      <Shown name={name} />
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
