/** What an operator can ask of a tenant. */
import type { Quarantine } from './builds/flakes.ts';
import type { Change, RefUpdate } from './change.ts';
import type { MergeFreeze } from './merge-freeze.ts';

/** A change as an operator names it. */
export interface ChangeSelector {
  readonly project: string;
  /** The change's number, or its name. */
  readonly change: string;
  /** If this is given, no other patchset is selected. */
  readonly patchset?: number;
  /** If this is given, only the patchset with this commit is selected. */
  readonly commit?: string;
}

export interface RefSelector extends Pick<RefUpdate, 'project' | 'ref'> {
  /** The commit picks one of several items of the ref. Without it, all of them are meant. */
  readonly commit?: string;
}

export type Command =
  | { readonly type: 'reconfigure' }
  | { readonly type: 'enqueue'; readonly pipeline: string; readonly selector: ChangeSelector }
  | {
      readonly type: 'enqueue-ref';
      readonly pipeline: string;
      readonly selector: RefSelector;
      readonly oldCommit?: string;
      /** For a branch, the default is its tip. */
      readonly newCommit?: string;
    }
  | { readonly type: 'dequeue'; readonly pipeline: string; readonly selector: ChangeSelector | RefSelector }
  | { readonly type: 'promote'; readonly pipeline: string; readonly selectors: readonly ChangeSelector[] }
  /** Lets a queued change, and what it depends on, merge through every freeze. */
  | { readonly type: 'exempt'; readonly pipeline: string; readonly selector: ChangeSelector }
  /** Without a pipeline, these commands are for all pipelines of the tenant. */
  | { readonly type: 'pause' | 'resume'; readonly pipeline?: string }
  | { readonly type: 'freeze-merges'; readonly pipeline?: string; readonly freeze: MergeFreeze }
  /** Without an id, this ends all the merge freezes that operators have ordered. */
  | { readonly type: 'thaw'; readonly pipeline?: string; readonly freeze?: string }
  | { readonly type: 'quarantine'; readonly quarantine: Quarantine }
  | { readonly type: 'unquarantine'; readonly job: string; readonly project?: string };

/** How a command ended. */
export interface Receipt {
  readonly command: string;
  readonly ok: boolean;
  readonly text: string;
}

export function selects(
  { project, change: name, patchset, commit }: ChangeSelector,
  change: Change,
): boolean {
  const isNamed = String(change.number) === name || change.label === `${project}#${name}`;
  const isMeant =
    (patchset ?? change.patchset) === change.patchset && (commit ?? change.commit) === change.commit;
  return change.project === project && isNamed && isMeant;
}

export function describeSelector(selector: ChangeSelector | RefSelector): string {
  if ('ref' in selector) return `${selector.ref} of ${selector.project}`;
  const patchset = selector.patchset ?? selector.commit;
  return `${selector.project}#${selector.change}${patchset === undefined ? '' : ` at patchset ${patchset}`}`;
}
