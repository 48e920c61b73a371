/** Three NATS servers that sync every write, with TLS, and two schedulers that gate `noop` changes. */
import { mkdtempSync, rmSync, watch } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { Cluster } from '../spec/cluster/cluster.ts';
import { TestSite } from '../spec/support/site.ts';
import { median, type Figure } from './figure.ts';
import { exists, NOOP_SITE, plainChanges, prepareChanges, waitFor } from './rig.ts';

const ROUNDS = 5;
const CHANGES = 100;

export async function benchFailover(): Promise<Figure[]> {
  const folder = mkdtempSync(join(tmpdir(), 'sluice-bench-'));
  const cluster = new Cluster(new TestSite(folder, NOOP_SITE()));

  try {
    await cluster.startNats();
    for (let n = 0; n < 2; n++) await cluster.start('scheduler,merger,web');

    const startMs = performance.now();
    await longestPause(cluster, 'calm');
    const figures = [
      {
        name: 'Gate of 100 noop changes on a cluster',
        value: (1000 * CHANGES) / (performance.now() - startMs),
        unit: 'changes/s',
      },
    ];

    for (const signal of ['SIGTERM', 'SIGKILL'] as const) {
      const pauses = [];
      for (let round = 0; round < ROUNDS; round++)
        pauses.push(await longestPause(cluster, `${signal}-${round}`, signal));
      figures.push({ name: `Pause in merging after ${signal}, median`, value: median(pauses), unit: 'ms' });
      figures.push({
        name: `Pause in merging after ${signal}, longest`,
        value: Math.max(...pauses),
        unit: 'ms',
      });
    }
    return figures;
  } finally {
    await cluster.stop();
    rmSync(folder, { recursive: true, force: true });
  }
}

/** The longest time between two merges of a busy gate, whose owner gets the signal after the twentieth. */
async function longestPause(cluster: Cluster, name: string, signal?: NodeJS.Signals): Promise<number> {
  const { site } = cluster;
  const app = site.repo('app');
  const changes = plainChanges(CHANGES).map((files) => ({ [`${name}/${Object.keys(files)[0]}`]: '' }));
  const { commits, submit } = prepareChanges(app, changes, name);
  const hasMerged = (n: number) => !exists(site, `repos/app.git/refs/for/main/${name}${n}`);

  const owner = (await cluster.owners()).get('pipeline/main/gate')!;
  const times: number[] = [];
  const watcher = watch(
    join(app.path, 'refs/heads'),
    (_event, file) => file === 'main' && times.push(performance.now()),
  );
  submit();

  await waitFor(() => hasMerged(19));
  times.splice(0, times.length - 1);
  if (signal) await owner.stop(signal);
  await waitFor(() => hasMerged(CHANGES - 1));
  await waitFor(() => app.note(commits.at(-1)!));
  watcher.close();

  if (signal) {
    await owner.launch().ready;
    site.node = owner.run;
    // For the cells to spread again, and every node to have said so.
    await delay(3000);
  }
  return Math.max(...times.slice(1).map((time, index) => time - times[index]!));
}
