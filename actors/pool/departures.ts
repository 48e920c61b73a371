/** Remembers the executors with containers that have gone, so that builds wait out a restart and do not fail. */
import type { Pool, PoolExecutor } from './state.ts';

const REMEMBERED_MS = 3_600_000;
const MAX_REMEMBERED = 1000;

export function rememberDeparture({ departed, context }: Pool, gone: PoolExecutor): void {
  const { executor, offer, zone, allowsUnzoned } = gone;
  if (!offer?.containers || departed.size >= MAX_REMEMBERED) return;

  departed.set(executor.node, { zone, allowsUnzoned });
  context.setTimer(timerOf(executor.node), REMEMBERED_MS, { type: 'forget-executor', node: executor.node });
}

export function forgetDeparture({ departed, context }: Pool, node: string): void {
  if (!departed.has(node)) return;
  departed.delete(node);
  context.cancelTimer(timerOf(node));
}

function timerOf(node: string): string {
  return `departed:${node}`;
}
