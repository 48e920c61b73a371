import type { VNode } from 'preact';

import type { FreezeTarget } from '../../../../model/site/catalog.ts';
import type { GraphEntryJson, ListedProjectJson, ProjectJson } from '../../../api/shapes/catalog.ts';
import { useApi } from '../lib/api.ts';
import { encodePath, navigate, useParam, withParams } from '../lib/location.ts';
import { useTenant } from '../lib/tenant.ts';
import { JobGraph } from '../parts/graph.tsx';
import { Await, Empty, Facts, Heading } from '../parts/page.tsx';
import { LoadedTable, type Columns } from '../parts/table.tsx';
import { matchesSearch, Search } from '../parts/widgets.tsx';
import { LatestBuilds } from './jobs.tsx';

export function ProjectsPage(): VNode {
  const { api, page } = useTenant();
  const loaded = useApi<ListedProjectJson[]>(api('projects'));
  const search = useParam('q');
  const filter = (each: ListedProjectJson) => matchesSearch(search, [each.canonical_name, each.type]);

  const columns: Columns<ListedProjectJson> = {
    Project: (project) => <a href={page('project', project.canonical_name)}>{project.name}</a>,
    Connection: (project) => project.connection_name,
    Type: ({ type }) => type,
  };

  return (
    <>
      <Heading title="Projects">
        <Search label="Filter by name" />
      </Heading>
      <LoadedTable
        label="Projects"
        keyOf={(project) => project.canonical_name}
        loaded={loaded}
        filter={filter}
        columns={columns}
      >
        <Empty title="No project matches" />
      </LoadedTable>
    </>
  );
}

export function ProjectPage({ name }: { name: string }): VNode {
  const loaded = useApi<ProjectJson>(useTenant().api(`project/${encodePath(name)}`));
  return (
    <>
      <Heading title={loaded.data?.name ?? name} />
      <Await loaded={loaded}>{(project) => <Project project={project} />}</Await>
    </>
  );
}

function Project({ project }: { project: ProjectJson }): VNode {
  const { metadata, configs } = project;
  const branch = useParam('branch') || metadata.default_branch;
  const pipelines = new Set(configs.flatMap((config) => config.pipelines.map((pipeline) => pipeline.name)));
  const sources = new Set(configs.map(({ source_context: source }) => `${source.project} ${source.path}`));

  const facts = {
    'Canonical name': project.canonical_name,
    Type: project.type,
    'Default branch': metadata.default_branch,
    'Merge mode': metadata.merge_mode,
    Submodules: metadata.submodules ? 'checked out' : null,
    'Git LFS files': metadata.lfs ? 'checked out' : null,
    Queue: metadata.queue_name,
    Templates: [...new Set(configs.flatMap(({ templates }) => templates))].join(', '),
    'Configured in': [...sources].join(', '),
  };

  return (
    <>
      <div class="card">
        <Facts of={facts} />
      </div>

      <div class="section-head">
        <h2>Jobs on the branch</h2>
        <select
          aria-label="Branch"
          value={branch}
          onChange={({ currentTarget }) => navigate(withParams({ branch: currentTarget.value }))}
        >
          {[...new Set([branch, ...metadata.branches])].map((name) => (
            <option key={name}>{name}</option>
          ))}
        </select>
      </div>
      {pipelines.size === 0 && <Empty title="It is in no pipeline" />}
      {[...pipelines].map((pipeline) => (
        <FrozenGraph key={pipeline} project={project.canonical_name} pipeline={pipeline} branch={branch} />
      ))}

      <LatestBuilds filter={{ project: project.name }} />
    </>
  );
}

function FrozenGraph({ project, pipeline, branch }: FreezeTarget): VNode {
  const { api, page } = useTenant();
  const path = `pipeline/${encodeURIComponent(pipeline)}/project/${encodePath(project)}/branch/${encodePath(branch)}/freeze-jobs`;
  const drawn = ({ name, dependencies }: GraphEntryJson) => ({
    name,
    href: page('job', name),
    dependencies: dependencies.map((each) => each.name),
  });

  return (
    <>
      <h3 class="minor">{pipeline}</h3>
      <Await loaded={useApi<GraphEntryJson[]>(api(path))}>
        {(jobs) =>
          jobs.length > 0 ? <JobGraph jobs={jobs.map(drawn)} /> : <p class="nothing">No job would run.</p>
        }
      </Await>
    </>
  );
}
