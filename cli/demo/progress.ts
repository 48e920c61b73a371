import { labelOf } from '../../model/speculation.ts';
import type { ItemResult, ItemStatus, TenantStatus } from '../../model/status.ts';
import { PHASE_WORDS, RESULT_WORDS, type Words } from '../../web/wording.ts';
import type { DemoChange, Stage } from './sample-changes.ts';

/** Where a change is in one pipeline. */
export interface Standing extends Words {
  readonly note: string;
  /** Which of its tests this is, while it is in the pipeline. */
  readonly generation?: number;
  /** Present once it has left. */
  readonly result?: ItemResult;
}

export function standingOf(status: TenantStatus, stage: Stage, { label }: DemoChange): Standing | undefined {
  const pipeline = status.pipelines.find(({ name }) => name === stage);
  const items = pipeline?.queues.flatMap((queue) => queue.items) ?? [];

  const item = items.find(({ subject }) => labelOf(subject) === label);
  if (item) {
    const note = stage === 'gate' ? basisOf(item, items) : '';
    return { ...PHASE_WORDS[item.phase], generation: item.generation, note };
  }

  const finished = pipeline?.recent.find(({ subject }) => labelOf(subject) === label);
  if (!finished) return undefined;

  const { result, reason = '' } = finished;
  return { ...RESULT_WORDS[result], result, note: result === 'MERGED' || result === 'SUCCESS' ? '' : reason };
}

function basisOf({ phase, testedOn, generation }: ItemStatus, items: readonly ItemStatus[]): string {
  if (phase === 'waiting' || phase === 'preparing' || phase === 'landing') return '';

  const ahead = items.find(({ id }) => id === testedOn);
  const base = ahead ? labelOf(ahead.subject).replace(/^.*#/, '') : 'main';
  return `${generation > 1 && phase === 'testing' ? 'again, ' : ''}on top of ${base}`;
}
