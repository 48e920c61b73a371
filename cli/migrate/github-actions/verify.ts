/** Loads and freezes a migrated configuration as a site would, as that of an untrusted project. */
import { freezeCandidates } from '../../../config/freeze/candidates.ts';
import { buildGraph } from '../../../config/freeze/graph.ts';
import { readConfigFile } from '../../../config/items/file.ts';
import { loadBranchConfig } from '../../../config/layout/branch-config.ts';
import { buildLayout } from '../../../config/layout/build.ts';
import type { Layout } from '../../../config/layout/layout.ts';
import { tenantContextOf } from '../../../config/layout/tenant.ts';
import { isError, type Problem } from '../../../config/problem.ts';
import { selectBranches } from '../../../config/tenant/branches.ts';
import { parseTenantFile } from '../../../config/tenant/parse.ts';
import { tenantNamed } from '../../../config/tenant/read.ts';
import { DRIVERS } from '../../../drivers/index.ts';

const BRANCH = 'main';
const FILE = 'zuul.yaml';
const SITE = { dialects: DRIVERS, connections: [{ name: 'local', driver: 'local', hostname: 'local' }] };

const TENANT = [
  {
    tenant: {
      name: 'main',
      source: { local: { 'config-projects': ['site'], 'untrusted-projects': ['migrated'] } },
    },
  },
];

/** The pipeline `all` lists every job, so that those in no pipeline are frozen too. */
function siteItems(jobs: readonly string[]): object[] {
  return [
    { pipeline: { name: 'check', manager: 'independent' } },
    ...['gate', 'all'].map((name) => ({ pipeline: { name, manager: 'independent', 'post-review': true } })),
    { job: { name: 'base', parent: null } },
    { project: { name: 'migrated', all: { jobs } } },
  ];
}

export function findErrors(text: string, jobs: readonly string[]): Problem[] {
  const layout = layoutOf(
    new Map([
      ['site', JSON.stringify(siteItems(jobs))],
      ['migrated', text],
    ]),
  );
  const errors = layout.problems.filter(isError);
  const project = layout.tenant.projects.named('migrated');

  // A job that does not load is also missing from the site's list, which the user has not written.
  const own = errors.filter(({ path }) => path === FILE);
  if (errors.length > 0 || !project) return own.length > 0 ? own : errors;

  return [...layout.pipelines.keys()].flatMap(
    (pipeline) =>
      buildGraph(freezeCandidates(layout, { project, pipeline, testedRef: { branch: BRANCH } })).faults,
  );
}

function layoutOf(texts: ReadonlyMap<string, string>): Layout {
  const tenantFile = parseTenantFile(Buffer.from(JSON.stringify(TENANT)), 'main.yaml', SITE);
  const tenant = tenantContextOf(tenantNamed(tenantFile, 'main').settings, SITE);

  const contents = tenant.settings.projects.map((project) => {
    const file = readConfigFile(Buffer.from(texts.get(project.project) ?? ''), SITE);
    const path = project.project === 'site' ? '.zuul.yaml' : FILE;
    const config = loadBranchConfig(tenant, project, BRANCH, [{ path, file }]);
    const branches = selectBranches(project, { defaultBranch: BRANCH, tips: new Map([[BRANCH, '']]) });
    return [project, { defaultBranch: BRANCH, branches, configs: new Map([[BRANCH, config]]) }] as const;
  });
  return buildLayout(tenant, new Map(contents));
}
