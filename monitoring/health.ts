import type { Health } from '../model/site/monitoring.ts';

export type NodeStage = 'starting' | 'running' | 'draining' | 'stopping';

export interface HealthChecks {
  stage(): NodeStage;
  /** True if the node can write to NATS and, unless it is only an executor, is serving tenants. */
  isReady(): Promise<boolean>;
  isExecutorPaused(): boolean;
}

/** Zuul has no state for a node that has lost its store, so such a node reports `INITIALIZING` again. */
export async function healthOf(checks: HealthChecks | undefined, role: string): Promise<Health> {
  if (!checks || checks.stage() === 'starting') return 'INITIALIZING';
  if (checks.stage() === 'stopping') return 'STOPPED';
  if (!(await checks.isReady().catch(() => false))) return 'INITIALIZING';

  const isPaused = checks.stage() === 'draining' || (role === 'executor' && checks.isExecutorPaused());
  return isPaused ? 'PAUSED' : 'RUNNING';
}
