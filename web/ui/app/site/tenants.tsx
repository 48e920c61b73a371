import type { VNode } from 'preact';
import { useEffect } from 'preact/hooks';

import type { TenantJson } from '../../../api/shapes/site.ts';
import { pollEvery, useApi } from '../lib/api.ts';
import { navigate, pagePath, useParam } from '../lib/location.ts';
import { Empty, Heading, Loading } from '../parts/page.tsx';
import { LoadedTable, type Columns } from '../parts/table.tsx';
import { Chip } from '../parts/widgets.tsx';

const REFRESH_MS = 5000;

/** Redirects to the tenant that the URL names, to the site's only tenant, or else to the list of tenants. */
export function HomePage(): VNode {
  const named = useParam('tenant');
  const { data, error } = useApi<TenantJson[]>(named ? undefined : 'api/tenants');
  const tenant = named || (data?.length === 1 ? data[0]?.name : undefined);

  useEffect(() => {
    if (tenant) navigate(pagePath(tenant, 'status'), { replace: true });
    else if (data ?? error) navigate('tenants', { replace: true });
  }, [tenant, data, error]);
  return <Loading />;
}

const COLUMNS: Columns<TenantJson> = {
  Tenant: ({ name }) => <a href={pagePath(name, 'status')}>{name}</a>,
  Projects: (tenant) => (tenant.private ? <Chip text="private" tone="idle" /> : tenant.projects),
  Queued: ({ queue }) => queue,
};

export function TenantsPage(): VNode {
  const loaded = useApi<TenantJson[]>('api/tenants', pollEvery(REFRESH_MS));
  return (
    <>
      <Heading title="Tenants">
        <a href="components">Cluster</a>
      </Heading>
      <LoadedTable label="Tenants" keyOf={({ name }) => name} loaded={loaded} columns={COLUMNS}>
        <Empty title="This site has no tenants">Add one to the tenant file.</Empty>
      </LoadedTable>
    </>
  );
}
