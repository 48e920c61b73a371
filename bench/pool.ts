/** The pool is one cell, through which every build of a site goes. This times its decisions alone, with no store. */
import { POOL } from '../actors/addresses.ts';
import { behaviors } from '../node/behaviors.ts';
import { ActorHost } from '../runtime/cell/host.ts';
import { systemPlatform as platform } from '../runtime/platform.ts';
import { CellStore } from '../runtime/cell/store.ts';
import { Turn } from '../runtime/cell/turn.ts';
import type { Figure } from './figure.ts';

const SLOTS_EACH = 50;
const TIMED_BUILDS = 100;

export async function benchPool(): Promise<Figure[]> {
  const figures: Figure[] = [];
  for (const size of [1000, 10_000]) {
    figures.push({
      name: `One build through a pool with ${size} running and ${size} waiting`,
      value: await msForOneBuild(size),
      unit: 'ms',
    });
  }
  return figures;
}

async function msForOneBuild(size: number): Promise<number> {
  const store = new CellStore();
  const byKind = new Map(behaviors.map((one) => [one.kind, one]));
  const setting = {
    cell: POOL,
    store,
    host: new ActorHost(store, byKind),
    behaviors: byKind,
    platform,
  };
  const granted: string[] = [];

  const tell = async (message) => {
    const turn = new Turn(setting);
    await turn.deliver({ id: 'id', from: 'bench', to: POOL, message });
    const { outgoing, logLines } = turn.finish();
    if (logLines.length > 0) throw new Error(logLines[0]!.text);
    granted.push(...outgoing.flatMap(([, { parcel }]) => parcel.envelopes.map(({ to }) => to)));
  };
  const claim = (n: number) =>
    tell({
      type: 'claim-slot',
      build: `build/${n}@pipeline/main/check`,
      event: 'event',
      tenant: `tenant-${n % 7}`,
      precedence: 'normal',
      line: 'line',
      rank: n,
      awaitedBy: [],
      holdsSemaphores: false,
    });

  for (let n = 0; n < size / SLOTS_EACH; n++)
    await tell({
      type: 'executor-alive',
      executor: { node: `node-${n}`, incarnation: '1' },
      slots: SLOTS_EACH,
    });
  for (let n = 0; n < 2 * size; n++) await claim(n);

  const startMs = performance.now();
  for (let n = 0; n < TIMED_BUILDS; n++) {
    await claim(2 * size + n);
    await tell({ type: 'release-slot', build: granted[n] });
  }
  if (granted.length !== size + TIMED_BUILDS) throw new Error('Not every slot was given out again.');
  setting.host.close();
  return (performance.now() - startMs) / TIMED_BUILDS;
}
