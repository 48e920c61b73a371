import type { VNode } from 'preact';

import type { ComponentJson } from '../../../api/shapes/site.ts';
import { nameOfActor, shortId } from '../../../tracing/names.ts';
import { pollEvery, useApi } from '../lib/api.ts';
import { Await, Heading, Notice } from '../parts/page.tsx';
import { Table, type Columns } from '../parts/table.tsx';
import { Chip } from '../parts/widgets.tsx';

const REFRESH_MS = 2000;

type Components = Record<string, ComponentJson[]>;

export function ClusterPage(): VNode {
  return (
    <>
      <Heading title="Cluster" />
      <Await loaded={useApi<Components>('api/components', pollEvery(REFRESH_MS))}>
        {(byRole) => <Cluster byRole={byRole} />}
      </Await>
    </>
  );
}

function Cluster({ byRole }: { byRole: Components }): VNode {
  const roles = Object.entries(byRole);
  const all = Object.values(byRole).flat();
  const nodes = all.filter((each) => all.find(({ node }) => node === each.node) === each);
  const missing = roles.filter(([, members]) => members.length === 0);

  const rolesOf = ({ node }: ComponentJson) =>
    roles.flatMap(([role, members]) => (members.some((each) => each.node === node) ? role : []));
  const columns: Columns<ComponentJson> = {
    Node: ({ node }) => <code title={node}>{shortId(node)}</code>,
    Host: ({ hostname }) => hostname,
    State: ({ state }) => <Chip text={state} tone={state === 'running' ? 'good' : 'warn'} />,
    Roles: (node) => rolesOf(node).join(', '),
    Version: ({ version }) => version,
    Cells: ({ cells = [] }) => cells.map(nameOfActor).join(', '),
  };

  return (
    <>
      {missing.map(([role]) => (
        <Notice key={role} tone="warn">
          No {role} is running.
        </Notice>
      ))}
      <Table label="Nodes" keyOf={({ node }) => node} rows={nodes} columns={columns} />
    </>
  );
}
