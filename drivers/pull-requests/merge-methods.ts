import type { MergeMode } from '../../model/pipeline.ts';

export const MERGE_METHODS = ['merge', 'squash', 'rebase'] as const;
export type MergeMethod = (typeof MERGE_METHODS)[number];

export function methodOf(mode: MergeMode): MergeMethod {
  if (mode === 'rebase' || mode === 'cherry-pick') return 'rebase';
  return mode === 'squash-merge' ? 'squash' : 'merge';
}
