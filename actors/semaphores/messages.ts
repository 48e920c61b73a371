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
}

export type SemaphoresMessage =
  | {
      readonly type: 'set-limits';
      readonly tenant: string;
      readonly limits: readonly (SemaphoreName & { readonly max: number })[];
    }
  | Acquire
  /** Gives back all that a build holds, or withdraws its request. */
  | { readonly type: 'release'; readonly build: string }
  | ActorFailed;
