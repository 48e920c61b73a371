import type { VNode } from 'preact';

import type { SemaphoreJson } from '../../../api/shapes/site.ts';
import { pollEvery, useApi } from '../lib/api.ts';
import { withKeys } from '../lib/list-keys.ts';
import { useTenant } from '../lib/tenant.ts';
import { Empty, Heading } from '../parts/page.tsx';
import { LoadedTable, type Columns } from '../parts/table.tsx';
import { Meter } from '../parts/widgets.tsx';

const REFRESH_MS = 2000;
const USERS_SHOWN = 10;

const COLUMNS: Columns<SemaphoreJson> = {
  Semaphore: ({ name, global }) => (global ? `${name} (global)` : name),
  Taken: ({ holders, max }) => <Meter label="Taken" used={holders.count} of={max} />,
  'Held by': ({ holders }) => <Users users={holders.this_tenant} elsewhere={holders.other_tenants} />,
  Waiting: ({ waiting }) => <Users users={waiting} />,
};

export function SemaphoresPage(): VNode {
  const loaded = useApi<SemaphoreJson[]>(useTenant().api('semaphores'), pollEvery(REFRESH_MS));
  return (
    <>
      <Heading title="Semaphores" />
      <LoadedTable label="Semaphores" keyOf={({ name }) => name} loaded={loaded} columns={COLUMNS}>
        <Empty title="No semaphores">One limits how many builds may use something at once.</Empty>
      </LoadedTable>
    </>
  );
}

function Users({ users, elsewhere = 0 }: { users: SemaphoreJson['waiting']; elsewhere?: number }): VNode {
  const { page } = useTenant();
  const shown = withKeys(users.slice(0, USERS_SHOWN), (user) => `${user.job_name} ${user.label}`);

  return (
    <div>
      {shown.map(([key, { job_name: job, uuid, label }]) => (
        <div key={key} class="pair">
          {uuid ? <a href={page('build', uuid)}>{job}</a> : <span>{job}</span>}
          <span class="soft">{label}</span>
        </div>
      ))}
      {users.length > USERS_SHOWN && <div class="soft">and {users.length - USERS_SHOWN} more</div>}
      {elsewhere > 0 && <div class="soft">{elsewhere} in other tenants</div>}
    </div>
  );
}
