import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

import { withSite } from '../../cli/offline/site.ts';
import { freezeCandidates } from '../../config/freeze/candidates.ts';
import { buildGraph } from '../../config/freeze/graph.ts';
import { planOf } from '../../config/freeze/plan.ts';
import { summarizeLayout } from '../../config/layout/summary.ts';
import { TestRepository } from '../support/git.ts';
import { runInProcess as sluice } from '../support/in-process.ts';
import { scratchFolder } from '../support/scratch.ts';

export function loadLayout(config: string, mirror?: string) {
  return withSite({ config, mirror }, ({ tenantFile, load }) => load(tenantFile.tenants[0].settings));
}

/** Runs `sluice migrate`, does as it says, and loads the result as any modern site. */
export async function migrated(config: string) {
  const folder = scratchFolder();
  const { stdout, stderr } = await sluice(folder, 'migrate', '-c', config, 'out', '--json');
  if (!stdout) throw new Error(stderr);
  const told = JSON.parse(stdout);

  const written = join(folder, 'out/zuul-config/zuul.d');
  const files = readdirSync(written).map((name) => [`zuul.d/${name}`, readFileSync(join(written, name))]);
  new TestRepository(join(folder, 'mirror'), 'zuul-config').push(Object.fromEntries(files));

  const connections = readFileSync(config, 'utf8')
    .split(/^(?=\[)/m)
    .filter((section) => section.startsWith('[connection'));
  writeFileSync(join(folder, 'site.conf'), [...connections, ...told.settings].join('\n'));
  return { told, layout: await loadLayout(join(folder, 'site.conf'), join(folder, 'mirror')) };
}

/** All that the engine is given for one change. The Python files are named by the site file once it has migrated. */
export function frozenIn(layout, project: string, pipeline: string, testedRef, edits): string {
  const candidates = freezeCandidates(layout, {
    project: layout.tenant.projects.named(project),
    pipeline,
    testedRef,
  });
  const graph = buildGraph(candidates, edits);
  const jobs = planOf(candidates, graph).map(({ planned: { sharedKey, ...planned }, runnable }) => [
    planned,
    runnable?.job,
  ]);

  return JSON.stringify([graph.faults.map(({ message }) => message), jobs], (key, value) =>
    key === 'includes' ? undefined : value,
  );
}

/** All that the actors are given, with the order of lists that have none left out. */
export function summaryOf(layout) {
  const { pipelines, projects, semaphores } = summarizeLayout(layout);
  const own = projects
    .filter(({ trusted }) => !trusted)
    .map((project) => ({ ...project, pipelines: project.pipelines.toSorted() }));
  return { pipelines, semaphores, projects: own };
}
