/** One node gates 10,000 `noop` changes, 100 at a time. Its memory and its storage must level off. */
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { processTree } from '../spec/support/processes.ts';
import { median, type Figure } from './figure.ts';
import { exists, NOOP_SITE, prepareChanges, waitFor, withSite } from './rig.ts';

const [PARTS, BATCHES, BATCH] = [5, 20, 100];

export function benchSoak(): Promise<Figure[]> {
  return withSite(NOOP_SITE, async (site) => {
    const figures: Figure[] = [];

    for (let part = 1; part <= PARTS; part++) {
      const samples = [];
      for (let batch = 0; batch < BATCHES; batch++) {
        await gateBatch(site, `${part}-${batch}-`);
        samples.push(sample(site));
      }
      for (const what of Object.keys(samples[0]!)) {
        figures.push({
          name: `Up to ${part * BATCHES * BATCH} changes: ${what}`,
          value: median(samples.map((one) => one[what])),
          unit: 'MB',
        });
      }
    }
    return figures;
  });
}

/** Each batch rewrites the same files, so that the repository's trees do not grow. */
async function gateBatch(site, name: string): Promise<void> {
  const app = site.repo('app');
  const { commits, submit } = prepareChanges(
    app,
    Array.from({ length: BATCH }, (_, n) => ({ [`file-${n}`]: name })),
    name,
  );

  submit();
  await waitFor(() => !exists(site, `repos/app.git/refs/for/main/${name}${BATCH - 1}`), 50);
  await waitFor(() => app.note(commits.at(-1)!));
  if (app.git('grep', '-lF', name, 'main').split('\n').length !== BATCH)
    throw new Error('Not every change has merged.');
}

function sample(site): Record<string, number> {
  const processes = processTree(site.node.process.pid);
  const streams = join(site.folder, 'state/nats/jetstream/$G/streams');
  const [traces, history] = ['SLUICE_TRACES', 'SLUICE_HISTORY'].map((name) =>
    megabytesIn(join(streams, name)),
  );

  return {
    'memory of the node': processes[0]!.residentMb,
    'memory of NATS': processes.find(({ name }) => name === 'nats-server')!.residentMb,
    'state on disk': megabytesIn(streams) - traces - history,
    'traces on disk': traces,
    'the stream of history on disk': history,
  };
}

function megabytesIn(folder: string): number {
  const sizes = readdirSync(folder, { recursive: true, encoding: 'utf8' }).map(
    (name) => statSync(join(folder, name), { throwIfNoEntry: false })?.size ?? 0,
  );
  return sizes.reduce((sum, size) => sum + size, 0) / 2 ** 20;
}
