import type { VNode } from 'preact';

import { formatDuration } from '../../../../model/values/duration.ts';
import type { ListedJobJson, VariantJson } from '../../../api/shapes/catalog.ts';
import type { BuildJson } from '../../../api/shapes/history.ts';
import { BuildTable } from '../builds/lists.tsx';
import { useApi } from '../lib/api.ts';
import { encodePath, queryOf, useParam } from '../lib/location.ts';
import { useTenant } from '../lib/tenant.ts';
import { Await, Code, Empty, Facts, Heading } from '../parts/page.tsx';
import { LoadedTable, type Columns } from '../parts/table.tsx';
import { matchesSearch, Search } from '../parts/widgets.tsx';

const LATEST_BUILDS = 10;

const COLUMNS: Columns<ListedJobJson> = {
  Job: ({ name }) => <JobLink name={name} />,
  Parent: ({ variants: [first] }) => first?.parent && <JobLink name={first.parent} />,
  Description: ({ description }) => description,
};

export function JobsPage(): VNode {
  const loaded = useApi<ListedJobJson[]>(useTenant().api('jobs'));
  const search = useParam('q');
  const filter = (job: ListedJobJson) => matchesSearch(search, [job.name, job.description, ...job.tags]);

  return (
    <>
      <Heading title="Jobs">
        <Search label="Filter by name, description or tag" />
      </Heading>
      <LoadedTable label="Jobs" keyOf={({ name }) => name} loaded={loaded} filter={filter} columns={COLUMNS}>
        <Empty title="No job matches" />
      </LoadedTable>
    </>
  );
}

export function JobLink({ name }: { name: string }): VNode {
  return <a href={useTenant().page('job', name)}>{name}</a>;
}

export function JobPage({ name }: { name: string }): VNode {
  return (
    <>
      <Heading title={name} />
      <Await loaded={useApi<VariantJson[]>(useTenant().api(`job/${encodePath(name)}`))}>
        {(variants) => (
          <>
            {variants.length === 0 && <p>This job is built in. It passes at once, and runs nowhere.</p>}
            {variants.map((variant, index) => (
              <Variant key={index} variant={variant} />
            ))}
            <LatestBuilds filter={{ job_name: name }} />
          </>
        )}
      </Await>
    </>
  );
}

function Variant({ variant }: { variant: VariantJson }): VNode {
  const { project, branch, path } = variant.source_context;
  const paths = (playbooks: VariantJson['run']) => playbooks.map((playbook) => playbook.path).join(', ');
  const traits = {
    abstract: variant.abstract,
    final: variant.final,
    protected: variant.protected,
    'non-voting': !variant.voting,
  };

  const facts = {
    Parent: variant.parent ? <JobLink name={variant.parent} /> : 'None: it is a base job',
    Is: Object.entries(traits)
      .flatMap(([trait, holds]) => (holds ? trait : []))
      .join(', '),
    Branches: variant.branches.join(', '),
    Files: variant.files.join(', '),
    'Irrelevant files': variant.irrelevant_files.join(', '),
    Nodes: (variant.nodeset_alternatives ?? (variant.nodeset ? [variant.nodeset] : []))
      .map(({ nodes }) => nodes.map((node) => `${node.name}: ${node.label}`).join(', '))
      .join(' or '),
    Timeout: variant.timeout !== null && formatDuration(1000 * variant.timeout),
    'External statuses': variant.external?.statuses.join(', '),
    'Posted by': variant.external?.posted_by?.join(', '),
    ...setupFactsOf(variant),
    'Pre-run': paths(variant.pre_run),
    Run: paths(variant.run),
    'Post-run': paths(variant.post_run),
    After: variant.dependencies.map((each) => each.name).join(', '),
    Semaphores: variant.semaphores.map((each) => each.name).join(', '),
    'Required projects': variant.required_projects.map((each) => each.project_name).join(', '),
    Provides: variant.provides.join(', '),
    Requires: variant.requires.join(', '),
    Tags: variant.tags.join(', '),
  };

  return (
    <div class="card">
      <h2>
        {project}{' '}
        <span class="soft">
          {branch} · {path}
        </span>
      </h2>
      {variant.description && <p class="prose">{variant.description}</p>}
      <Facts of={facts} />
      {variant.script !== undefined && <Code>{variant.script}</Code>}
      {Object.keys(variant.variables).length > 0 && (
        <details>
          <summary>Variables</summary>
          <Code>{JSON.stringify(variant.variables, undefined, 2)}</Code>
        </details>
      )}
    </div>
  );
}

function setupFactsOf(variant: VariantJson): Record<string, string | undefined> {
  const { matrix, container, services, env, network, limits, cache, outputs } = variant;
  const pairs = <Value,>(mapping: Record<string, Value> = {}, show: (value: Value) => string = String) =>
    Object.entries(mapping)
      .map(([name, value]) => `${name}: ${show(value)}`)
      .join(', ');

  return {
    Matrix: Object.keys(matrix ?? {}).join(', '),
    Container: container?.image,
    Services: pairs(services, ({ image }) => image),
    Environment: pairs(env, (value) => (typeof value === 'string' ? value : `the secret ${value.secret}`)),
    Network: network,
    Limits: pairs(limits),
    Cache: cache?.flatMap(({ paths }) => paths).join(', '),
    Outputs: outputs?.join(', '),
  };
}

export function LatestBuilds({ filter }: { filter: Record<string, string> }): VNode {
  const { api, page } = useTenant();

  return (
    <>
      <div class="section-head">
        <h2>Latest builds</h2>
        <a href={page('builds') + queryOf(filter)}>All builds</a>
      </div>
      <Await loaded={useApi<BuildJson[]>(api(`builds${queryOf({ ...filter, limit: LATEST_BUILDS })}`))}>
        {(builds) => (builds.length > 0 ? <BuildTable builds={builds} /> : <Empty title="None yet" />)}
      </Await>
    </>
  );
}
