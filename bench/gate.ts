/** Throughput, latency and memory of a whole node. */
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { git } from '../spec/support/git.ts';
import { repeated, sampled, type Figure } from './figure.ts';
import { bareGitLoop } from './floors.ts';
import {
  costOf,
  drainGate,
  exists,
  meterOf,
  NOOP_SITE,
  plainChanges,
  prepareChanges,
  waitFor,
  withSite,
} from './rig.ts';

const WARM_UP = 50;
const PUSHES = 21;
const IDLE_MS = 30_000;

export async function benchThroughput(): Promise<Figure[]> {
  const beside = async () => [...(await gate(100)), ...(await bareGitLoop(100))];
  return [...(await repeated(5, beside)), ...(await repeated(3, () => gate(1000))), ...(await gate(10_000))];
}

export function gate(count: number): Promise<Figure[]> {
  return withSite(NOOP_SITE, async (site) => {
    await drainGate(site, WARM_UP);
    return costOf(`A noop change in a gate of ${count}`, await drainGate(site, count), count);
  });
}

/** From the end of `git push` until the job's first command. */
export function benchLatency(): Promise<Figure[]> {
  const plan = (folder: string) => ({
    projects: {
      app: {
        'zuul.yaml': '- job: {name: test, run: test.sh}\n- project: {gate: {jobs: [test]}}\n',
        'test.sh': `date +%s%3N > ${folder}/time && mv ${folder}/time ${folder}/started`,
      },
    },
  });

  return withSite(plan, async (site) => {
    const app = site.repo('app');
    const latenciesMs = [];

    for (const [n, files] of plainChanges(PUSHES + 3).entries()) {
      const commit = app.commit(files, 'refs/heads/main');
      git(app.path, [
        'push',
        '--quiet',
        '.',
        `${commit}:refs/for/main/c${n}`,
        `${commit}:refs/approved/main/c${n}`,
      ]);
      const pushedAtMs = Date.now();

      await waitFor(() => exists(site, 'started'));
      latenciesMs.push(Number(readFileSync(join(site.folder, 'started'), 'utf8')) - pushedAtMs);
      rmSync(join(site.folder, 'started'));
      await waitFor(() => app.note(commit), 50);
    }
    return [sampled('From push to job start', latenciesMs.slice(-PUSHES), 'ms')];
  });
}

export function benchIdle(): Promise<Figure[]> {
  return withSite(NOOP_SITE, async (site) => {
    const app = site.repo('app');
    const { commits, submit } = prepareChanges(app, plainChanges(1));
    submit();
    await waitFor(() => app.note(commits[0]!), 50);

    await delay(IDLE_MS);
    return [{ name: 'Idle node with its NATS server', value: meterOf(site).memoryMb, unit: 'MB' }];
  });
}
