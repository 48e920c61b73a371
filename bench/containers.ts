/** What a container adds to a job, beside a bare `run` of each engine. It needs root, and what `.ci/install` installs. */
import { execFileSync } from 'node:child_process';

import { TestEngine } from '../spec/interop/containers/engines.ts';
import type { TestSite } from '../spec/support/site.ts';
import { sampled, type Figure } from './figure.ts';
import { plainChanges, prepareChanges, waitFor, withSite } from './rig.ts';

const RUNS = 11;
const NETWORKS = ['host', 'private'] as const;

export async function benchContainers(): Promise<Figure[]> {
  const figures: Figure[] = [];

  for (const name of ['podman', 'docker'] as const) {
    const engine = await new TestEngine(name).start();
    try {
      await engine.import('busybox', 'busybox');
      for (const network of NETWORKS) figures.push(...(await compare(engine, network)));
    } finally {
      await engine.stop();
    }
  }
  return figures;
}

function compare(engine: TestEngine, network: string): Promise<Figure[]> {
  const config = `
- job: {name: test, container: busybox, network: ${network}, script: 'true'}
- project: {gate: {jobs: [test]}}`;
  const plan = () => ({
    wrapper: 'bubblewrap',
    settings: [`container_engine=${engine.name}`],
    projects: { app: { 'zuul.yaml': config } },
  });

  const measure = async (site: TestSite) => {
    const [jobs, bare]: number[][] = [[], []];
    await timeJob(site, 0);

    // The two take turns, so that the machine's other work slows both alike.
    for (let n = 1; n <= RUNS; n++) {
      bare.push(timeBareRun(engine));
      jobs.push(await timeJob(site, n));
    }

    const added = jobs.map((jobMs, n) => jobMs - bare[n]!);
    return [
      sampled(`A job in ${engine.name}, with network: ${network}`, jobs, 'ms'),
      sampled(`A bare ${engine.name} run`, bare, 'ms'),
      sampled('The difference', added, 'ms'),
    ];
  };
  return withSite(plan, measure, (site) => (site.env = engine.env));
}

/** From the executor's taking the build until it has the result, with the container removed. */
async function timeJob(site: TestSite, n: number): Promise<number> {
  const app = site.repo('app');
  const { commits, submit } = prepareChanges(app, plainChanges(1, n), `run${n}-`);
  submit();
  await waitFor(() => app.note(commits[0]!), 250);
  await waitFor(async () => (await site.pipeline()).recent.length === n + 1);

  const [build] = (await site.pipeline()).recent[0].jobs;
  if (build.result !== 'SUCCESS') throw new Error(`A job has failed:\n${app.note(commits[0]!)}`);
  return build.elapsed_time;
}

/** The machine's own network is the cheapest that an engine has. */
function timeBareRun({ name, env }: TestEngine): number {
  const startMs = performance.now();
  execFileSync(name, ['run', '--rm', '--network=host', 'docker.io/library/busybox', 'true'], {
    env: { ...process.env, ...env },
  });
  return performance.now() - startMs;
}
