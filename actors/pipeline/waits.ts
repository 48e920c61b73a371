/** Says what a queued item waits for. */
import { nameOf } from './entries.ts';
import { failingNeedOf, groundOf } from './speculation.ts';
import { rowOf, type PipelineState } from './state.ts';

interface Standing {
  /** The nearest item ahead that it meets. */
  readonly ahead?: string;
  readonly exceededWindow?: number;
  readonly hasLanes?: boolean;
}

/** Completes "It waits for". */
export function waitOf(state: PipelineState, id: string, standing: Standing): string | undefined {
  const { ahead, exceededWindow, hasLanes } = standing;
  const name = (other: string | undefined): string => nameOf(rowOf(state.entries, other ?? id));
  const test = state.tests.get(id);

  if (test?.phase === 'blocked')
    return `${name(failingNeedOf(state, rowOf(state.entries, id)))}, which it depends on and which is failing`;
  if (test?.phase === 'landing') return 'the forge to merge it';
  if (test && !test.verdict && test.phase !== 'gathered') return undefined;

  if (state.paused.get()) return 'the pipeline to be resumed';
  if (test?.phase === 'gathered') return 'more changes to join its batch';
  if (test) return ahead === undefined ? 'its reports to be made' : `${name(ahead)}, which is ahead of it`;
  if (state.lanes.get(id)?.state === 'asked') return 'its lanes to be found';
  if (state.suspects.has(id)) return 'those ahead to pass. Its batch has failed, and will then be split';
  if (exceededWindow !== undefined) return `room in the window of ${exceededWindow}`;

  const ground = hasLanes ? ahead : groundOf(state, id);
  if (ground !== undefined && state.suspects.has(ground)) return 'the culprit of a failed batch to be found';
  if (ground !== undefined && state.tests.get(ground)?.holdsFollowing)
    return `a job of ${name(ground)} that holds following changes`;
  return hasLanes
    ? `${name(ground)}, which is ahead of it in its lanes`
    : `the test of ${name(ground)} to start`;
}
