import type { DeferredTasks } from '../remote/polling/deferred-tasks.ts';
import type { HostedTask } from './delivery.ts';
import type { HostedIntake } from './intake.ts';
import type { Ledger } from './ledger.ts';

/** The state that lives for one poll. */
export interface PollContext {
  readonly intake: HostedIntake;
  readonly draft: Ledger;
  readonly deferredTasks: DeferredTasks<HostedTask>;
  /** The labels of the changes that this poll has compared. */
  readonly compared: Set<string>;
  readonly signal: AbortSignal;
}
