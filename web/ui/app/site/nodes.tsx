import type { VNode } from 'preact';

import type { CapacityJson, HoldJson, NodeJson } from '../../../api/shapes/site.ts';
import { shortId } from '../../../tracing/names.ts';
import { pluralize, type Tone } from '../../../wording.ts';
import { AddAutohold } from '../builds/actions.tsx';
import { pollEvery, request, useApi } from '../lib/api.ts';
import { useTenant } from '../lib/tenant.ts';
import { Action } from '../parts/dialog.tsx';
import { Await, Empty, Heading, Notice } from '../parts/page.tsx';
import { Table, type Columns } from '../parts/table.tsx';
import { Ago, Chip, Meter } from '../parts/widgets.tsx';

const REFRESH_MS = 2000;

const TONES: Record<string, Tone> = { 'in-use': 'busy', hold: 'warn' };

const inGib = (bytes: number): number => Number((bytes / 2 ** 30).toFixed(2));

const NODE_COLUMNS: Columns<NodeJson> = {
  Node: ({ id }) => <code title={id}>{shortId(id)}</code>,
  Label: ({ type }) => type.join(', '),
  Provider: ({ provider }) => provider,
  State: ({ state }) => <Chip text={state} tone={TONES[state] ?? 'idle'} />,
  Since: (node) => <Ago ms={1000 * node.state_time} />,
  Comment: ({ comment }) => comment,
};

const EXECUTOR_COLUMNS: Columns<CapacityJson['executors'][number]> = {
  Executor: ({ node }) => <code title={node}>{shortId(node)}</code>,
  Builds: ({ used, slots }) => <Meter label="Slots in use" used={used} of={slots} />,
  'Memory (GiB)': ({ offer }) =>
    offer && (
      <Meter
        label="Memory reserved"
        used={inGib(offer.reserved_memory_bytes)}
        of={inGib(offer.memory_bytes)}
      />
    ),
  Processors: ({ offer }) =>
    offer && <Meter label="Processors reserved" used={offer.reserved_cpus} of={offer.cpus} />,
  Containers: ({ offer }) => (offer?.containers ? 'yes' : 'no'),
  Zone: ({ zone }) => zone,
  State: ({ refusal }) => <Chip text={refusal ?? 'taking builds'} tone={refusal ? 'warn' : 'good'} />,
};

const PROVIDER_COLUMNS: Columns<CapacityJson['providers'][number]> = {
  Provider: ({ name }) => name,
  Nodes: ({ used, capacity }) => <Meter label="Nodes in use" used={used} of={capacity} />,
  Labels: ({ labels }) => labels.join(', '),
};

export function NodesPage(): VNode {
  return (
    <>
      <Heading title="Nodes" />
      <Await loaded={useApi<NodeJson[]>(useTenant().api('nodes'), pollEvery(REFRESH_MS))}>
        {(nodes) => (
          <>
            <Table label="Nodes" keyOf={({ id }) => id} rows={nodes} columns={NODE_COLUMNS}>
              <Empty title="No node is in use">Jobs with no nodeset run on an executor alone.</Empty>
            </Table>
            <Capacity />
            <Autoholds />
          </>
        )}
      </Await>
    </>
  );
}

function Capacity(): VNode | null {
  const { data } = useApi<CapacityJson>(useTenant().api('capacity'), pollEvery(REFRESH_MS));
  if (!data) return null;
  const { executors, providers, waiting } = data;

  return (
    <>
      <h2>Executors</h2>
      {waiting.executors > 0 && (
        <Notice tone="idle">Waiting for an executor: {pluralize(waiting.executors, 'build')}.</Notice>
      )}
      <Table label="Executors" keyOf={({ node }) => node} rows={executors} columns={EXECUTOR_COLUMNS}>
        <Empty title="No executor is running" />
      </Table>

      <h2>Providers</h2>
      {waiting.nodes > 0 && (
        <Notice tone="idle">Waiting for nodes: {pluralize(waiting.nodes, 'build')}.</Notice>
      )}
      <Table label="Providers" keyOf={({ name }) => name} rows={providers} columns={PROVIDER_COLUMNS}>
        <Empty title="The site has no provider" />
      </Table>
    </>
  );
}

function Autoholds(): VNode {
  const { api, may } = useTenant();
  const loaded = useApi<HoldJson[]>(api('autohold'), pollEvery(REFRESH_MS));

  const remove = (id: string) => request(api(`autohold/${id}`), { method: 'DELETE' }).then(loaded.reload);
  const removal = ({ id, job }: HoldJson) => (
    <Action needs="autohold" title={`Delete the autohold for ${job}?`} verb="Delete" act={() => remove(id)}>
      <p>The nodes that it keeps are deleted too.</p>
    </Action>
  );
  const columns: Columns<HoldJson> = {
    Job: ({ job }) => job,
    Project: ({ project }) => project,
    For: (hold) => (hold.ref_filter === '.*' ? 'any change' : hold.ref_filter),
    Builds: (hold) => `${hold.current_count} of ${hold.max_count}`,
    Reason: ({ reason }) => reason,
    ...(may('autohold') && { Action: removal }),
  };

  return (
    <>
      <div class="section-head">
        <h2>Autoholds</h2>
        <span class="buttons">
          <AddAutohold onAdded={loaded.reload} />
        </span>
      </div>
      {loaded.data && (
        <Table label="Autoholds" keyOf={({ id }) => id} rows={loaded.data} columns={columns}>
          <Empty title="No autohold">
            One keeps the nodes of a build that fails, so that you can log in and look.
          </Empty>
        </Table>
      )}
    </>
  );
}
