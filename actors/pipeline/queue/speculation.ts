/** Reads from the buildsets who is tested on top of whom. */
import type { BranchId } from '../../../model/change.ts';
import { isSameBranch } from '../../../model/speculation.ts';
import { isLeftOut } from '../buildset.ts';
import { findSpeculation, stepsOf } from '../items.ts';
import { rowOf, type PipelineState, type QueueItem } from '../state.ts';
import type { Pipeline } from '../strategy.ts';
import { walk } from './order.ts';

/** The nearest item ahead that may still merge. */
export function baseOf(state: Pick<PipelineState, 'links' | 'buildsets'>, id: string): string | undefined {
  for (const other of walk(state, state.links.get(id)?.ahead, 'ahead')) {
    const buildset = state.buildsets.get(other);
    if (!buildset || !isLeftOut(buildset)) return other;
  }
  return undefined;
}

/** The first of the items that this one needs that will not merge. */
export function failingNeedOf(state: Pick<PipelineState, 'buildsets'>, item: QueueItem): string | undefined {
  return item.needs.find((need) => {
    const buildset = state.buildsets.get(need);
    return buildset && isLeftOut(buildset);
  });
}

/** Yields an item, and then the queued items that it is tested on, the nearest first. */
export function* stackFrom(pipeline: Pipeline, top: string | undefined): Generator<string> {
  const { buildsets } = pipeline;

  for (let id = top; id !== undefined && buildsets.has(id);) {
    yield id;

    const { testedOn, under } = findSpeculation(pipeline, id) ?? {};
    if (under) return yield* under.filter((other) => buildsets.has(other)).reverse();
    id = testedOn;
  }
}

/** The index of the item's first step that changes the branch, or -1. */
export function stepOnBranch({ items }: Pipeline, id: string, branch: BranchId): number {
  return stepsOf(rowOf(items, id)).findIndex((change) => isSameBranch(change, branch));
}

/** True if the item's buildset has a speculative merge for the branch, or is about to. */
export function speculatesOn(pipeline: Pipeline, id: string, branch: BranchId): boolean {
  return findSpeculation(pipeline, id) !== undefined && stepOnBranch(pipeline, id, branch) >= 0;
}
