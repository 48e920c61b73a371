/** Throughput, latency and memory of a whole node. */
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { git } from '../spec/support/git.ts';
import { median, type Figure } from './figure.ts';
import {
  exists,
  NOOP_SITE,
  plainChanges,
  prepareChanges,
  stopwatch,
  usageOf,
  waitFor,
  withSite,
} from './rig.ts';

const PUSHES = 21;
const IDLE_MS = 30_000;

export async function benchThroughput(): Promise<Figure[]> {
  return [...(await gate(100)), ...(await gate(1000))];
}

/** From the approval of them all until the last has merged and been reported. */
function gate(count: number): Promise<Figure[]> {
  return withSite(NOOP_SITE, async (site) => {
    const app = site.repo('app');
    const { commits, submit } = prepareChanges(app, plainChanges(count));

    const read = stopwatch(site);
    submit();
    await waitFor(() => !exists(site, `repos/app.git/refs/for/main/c${count - 1}`));
    await waitFor(() => app.note(commits.at(-1)!));
    const { wallMs, cpuMs } = read();

    if (app.paths('main').length !== count + 1) throw new Error('Not every change has merged.');
    return [
      { name: `Gate of ${count} noop changes`, value: (1000 * count) / wallMs, unit: 'changes/s' },
      { name: `Gate of ${count} noop changes, processor time a change`, value: cpuMs / count, unit: 'ms' },
    ];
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

    for (const [n, files] of plainChanges(PUSHES).entries()) {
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
    return [{ name: 'From push to job start', value: median(latenciesMs), unit: 'ms' }];
  });
}

export function benchIdle(): Promise<Figure[]> {
  return withSite(NOOP_SITE, async (site) => {
    const app = site.repo('app');
    const { commits, submit } = prepareChanges(app, plainChanges(1));
    submit();
    await waitFor(() => app.note(commits[0]!), 50);

    await delay(IDLE_MS);
    return [{ name: 'Idle node with its NATS server', value: usageOf(site, 'residentMb'), unit: 'MB' }];
  });
}
