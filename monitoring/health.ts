import type { Health } from '../model/site/monitoring.ts';

export type Stage = 'starting' | 'running' | 'draining' | 'stopping';

export interface Signs {
  stage(): Stage;
  /** Whether it can write to NATS and, unless it is only an executor, serves tenants. */
  isReady(): Promise<boolean>;
  isExecutorPaused(): boolean;
}

/** Zuul has no state for a node that has lost its store. That one is back at `INITIALIZING`. */
export async function healthOf(signs: Signs | undefined, role: string): Promise<Health> {
  if (!signs || signs.stage() === 'starting') return 'INITIALIZING';
  if (signs.stage() === 'stopping') return 'STOPPED';
  if (!(await signs.isReady().catch(() => false))) return 'INITIALIZING';

  const isPaused = signs.stage() === 'draining' || (role === 'executor' && signs.isExecutorPaused());
  return isPaused ? 'PAUSED' : 'RUNNING';
}
