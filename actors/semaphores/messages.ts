import type { SemaphoreName } from '../../model/pipeline.ts';
import type { ActorFailed } from '../../runtime/actor.ts';

export interface Acquire {
  readonly type: 'acquire';
  readonly build: string;
  readonly event: string;
  readonly tenant: string;
  readonly semaphores: readonly SemaphoreName[];
  /** The paused builds that cannot end until this one has. */
  readonly awaitedBy: readonly string[];
  /** This is present if the semaphores are for one step of a running job. The step's timeout limits the wait. */
  readonly step?: { readonly attempt: string; readonly step: number };
}

export type SemaphoresMessage =
  | {
      readonly type: 'set-limits';
      readonly tenant: string;
      readonly limits: readonly (SemaphoreName & { readonly max: number })[];
    }
  | Acquire
  /** Gives back what a build or its step holds, or withdraws its request. */
  | { readonly type: 'release'; readonly build: string; readonly ofStep?: boolean }
  | ActorFailed;
