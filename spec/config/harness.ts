import { jobJsonOf } from '../../cli/offline/job-json.ts';
import { freezeCandidates } from '../../config/freeze/candidates.ts';
import { buildGraph } from '../../config/freeze/graph.ts';
import { planOf } from '../../config/freeze/plan.ts';
import { readConfigFile } from '../../config/items/file.ts';
import { buildLayout } from '../../config/layout/build.ts';
import { loadBranchConfig } from '../../config/layout/branch-config.ts';
import { tenantContextOf } from '../../config/layout/tenant.ts';
import { summarizeProblem } from '../../config/problem.ts';
import { configBranchesOf, selectBranches } from '../../config/tenant/branches.ts';
import { parseTenantFile } from '../../config/tenant/parse.ts';
import { tenantNamed } from '../../config/tenant/read.ts';
import { toJson } from '../../config/yaml/json.ts';
import { DRIVERS } from '../../drivers/index.ts';

export const SITE = {
  dialects: DRIVERS,
  connections: [
    { name: 'local', driver: 'local', hostname: 'here' },
    { name: 'review', driver: 'gerrit', hostname: 'review.example.org' },
    { name: 'hub', driver: 'github', hostname: 'github.example.org' },
    { name: 'mail', driver: 'smtp', hostname: 'mail.example.org' },
  ],
};

const PRELUDE = `
- pipeline: {name: check, manager: independent}
- pipeline: {name: post, manager: independent, post-review: true}
- job: {name: base, parent: null, run: base.sh}
`;

export function tenantFileOf(text: string) {
  return parseTenantFile(Buffer.from(text), 'main.yaml', SITE);
}

/**
 * A layout of the projects `config`, which is trusted and starts with two pipelines and a base job, `app` and `lib`.
 * Each is given as the text of its `zuul.yaml` on `main`, or as such texts by branch.
 */
export function layoutOf(projects, { tenant = '', options = {}, items = '', source = '' } = {}) {
  const entry = (name) => `{${name}: {${options[name] ?? ''}}}`;
  const local = `local: {config-projects: [${entry('config')}], untrusted-projects: [${entry('app')}, ${entry('lib')}]}`;
  const file = tenantFileOf(`${items}\n- tenant: {name: main, source: {${local}, ${source}}, ${tenant}}`);
  const opened = tenantContextOf(tenantNamed(file, 'main').settings, SITE);

  const contents = opened.settings.projects.map((project) => {
    const given = projects[project.canonicalName] ?? projects[project.project] ?? '';
    const texts = typeof given === 'string' ? { main: given } : given;
    const branches = selectBranches(project, { defaultBranch: 'main', tips: new Map(Object.entries(texts)) });

    const configs = configBranchesOf(project, branches, 'main').map((branch) => {
      const files = [
        ...(project.project === 'config' ? [['zuul.d/base.yaml', PRELUDE]] : []),
        ['zuul.d/z.yaml', texts[branch]],
      ];
      const parsed = files.map(([path, text]) => ({
        path,
        file: readConfigFile(Buffer.from(dedent(text)), SITE),
      }));
      return [branch, loadBranchConfig(opened, project, branch, parsed)];
    });
    return [project, { defaultBranch: 'main', branches, configs: new Map(configs) }];
  });
  return buildLayout(opened, new Map(contents));
}

/** The first line of text becomes line 1. */
export function dedent(text: string): string {
  const margin = /^\n*( *)/.exec(text)[1];
  return text.replace(/^\n+/, '').replaceAll(new RegExp(`^${margin}`, 'gm'), '');
}

export function messagesOf(layout, severity = 'error'): string[] {
  return layout.problems
    .filter((problem) => problem.severity === severity)
    .map((problem) => summarizeProblem(problem).message);
}

export function freeze(
  layout,
  { project = 'app', pipeline = 'check', branch = 'main', testedRef = { branch }, files } = {},
) {
  const candidates = freezeCandidates(layout, {
    project: layout.tenant.projects.named(project),
    pipeline,
    testedRef,
  });
  const graph = buildGraph(candidates, files && { files });
  const plan = planOf(candidates, graph);

  return {
    candidates,
    graph,
    names: graph.jobs.map(({ job }) => job.name),
    faults: graph.faults.map(({ message }) => message),
    jobs: Object.fromEntries(graph.jobs.map(({ job }) => [job.name, JSON.parse(toJson(jobJsonOf(job)))])),
    planned: Object.fromEntries(plan.map(({ planned }) => [planned.name, planned])),
    runnable: Object.fromEntries(plan.map(({ planned, runnable }) => [planned.name, runnable?.job])),
  };
}

export function pathsOf(playbooks): string[] {
  return playbooks.map(({ path }) => path);
}
