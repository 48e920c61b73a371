import type { RetryState } from '../../model/faults/retry-policy.ts';
import type { BuildOutcome } from '../../model/job.ts';
import type { Context } from '../../runtime/actor.ts';
import type { Message } from '../../runtime/address.ts';
import type { Slot, Storage } from '../../runtime/table.ts';
import type { BuildMessage, BuildOrder } from './messages.ts';

export interface BuildState {
  readonly order: Slot<BuildOrder>;
  /** How many attempts have ended with `RETRY`. They count towards the job's `attempts`. */
  readonly retries: Slot<number>;
  /** How many attempts were lost with the machine that ran them. They have a limit of their own. */
  readonly losses: Slot<number>;
  /** The attempts that have met a fault of the site. The retry policy limits them. */
  readonly faults: Slot<RetryState | undefined>;
  readonly cancelled: Slot<boolean>;
}

/** A build, while it handles one message. */
export interface Build extends BuildState {
  readonly runner: BuildRunner;
  /** A runner may set timers with messages of its own. */
  readonly context: Context<BuildMessage> & Pick<Context<Message>, 'setTimer'>;
}

/** A back end's part of the build actor. It gets attempts run, and calls `endBuild` when it has the result. */
export interface BuildRunner<News extends Message = Message> {
  /** Is called once the build holds its semaphores. */
  begin(build: Build): void;
  /** Gets every message that the build actor does not know itself. */
  receive(build: Build, message: News): void;
  /** True while an attempt may be running. */
  hasAttempt(): boolean;
  /** Asks the attempt to stop, if there is one. The runner ends the build when it has stopped. */
  cancel(build: Build): void;
  resume?(build: Build): void;
  /** Gives back all that the runner holds, as the build ends. */
  release(build: Build, outcome: BuildOutcome | undefined): void;
}

/** A runner keeps its own tables in the build's storage. */
export type RunnerFactory<News extends Message = Message> = (storage: Storage) => BuildRunner<News>;

export function buildState(storage: Storage): BuildState {
  return {
    order: storage.given(),
    retries: storage.slot('retries', 0),
    losses: storage.slot('losses', 0),
    faults: storage.slot<RetryState | undefined>('faults', undefined),
    cancelled: storage.slot('cancelled', false),
  };
}
