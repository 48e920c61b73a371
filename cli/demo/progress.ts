import { labelOf } from '../../model/speculation.ts';
import type { ItemResult, ItemStatus, TenantStatus } from '../../model/status.ts';
import { PHASE_WORDS, RESULT_WORDS, type Words } from '../../web/wording.ts';
import type { DemoChange, DemoPipeline } from './sample-changes.ts';

/** The progress of a change in one pipeline. */
export interface ChangeProgress extends Words {
  readonly note: string;
  /** Counts the change's buildsets, while it is in the pipeline. */
  readonly generation?: number;
  /** The result is present once the change has left the pipeline. */
  readonly result?: ItemResult;
}

export function progressOf(
  status: TenantStatus,
  pipelineName: DemoPipeline,
  { label }: DemoChange,
): ChangeProgress | undefined {
  const pipeline = status.pipelines.find(({ name }) => name === pipelineName);
  const items = pipeline?.queues.flatMap((queue) => queue.items) ?? [];

  const item = items.find(({ subject }) => labelOf(subject) === label);
  if (item) {
    const note = pipelineName === 'gate' ? describeBase(item, items) : '';
    return { ...PHASE_WORDS[item.phase], generation: item.generation, note };
  }

  const finished = pipeline?.recent.find(({ subject }) => labelOf(subject) === label);
  if (!finished) return undefined;

  const { result, reason = '' } = finished;
  return { ...RESULT_WORDS[result], result, note: result === 'MERGED' || result === 'SUCCESS' ? '' : reason };
}

function describeBase({ phase, testedOn, generation }: ItemStatus, items: readonly ItemStatus[]): string {
  if (phase === 'waiting' || phase === 'preparing' || phase === 'landing') return '';

  const ahead = items.find(({ id }) => id === testedOn);
  const base = ahead ? labelOf(ahead.subject).replace(/^.*#/, '') : 'main';
  return `${generation > 1 && phase === 'testing' ? 'again, ' : ''}on top of ${base}`;
}
