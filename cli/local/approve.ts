import { approvedRef } from '../../git/refs/change-refs.ts';
import { UserError } from '../../model/faults/errors.ts';
import { say } from '../terminal.ts';
import { fetchChange, type ChangeOptions } from './select.ts';
import { commitOf, describeCommit, shortCommit } from './working-copy.ts';

export interface ApproveOptions extends ChangeOptions {
  readonly commit?: string;
}

export async function approve(name: string | undefined, options: ApproveOptions): Promise<void> {
  const { remote, change } = await fetchChange(name, options);

  // A user who names no change has reviewed what is checked out, so nothing else may be approved.
  const revision = options.commit ?? (name === undefined ? 'HEAD' : undefined);
  const reviewed = revision === undefined ? change.commit : await commitOf(revision);
  const described = await describeCommit(change.commit);

  if (reviewed !== change.commit) {
    throw new UserError(
      `${change.name} is at ${described}, not at ${shortCommit(reviewed)}, so nothing was approved. ` +
        'Review that commit and approve it with --commit, or propose yours first.',
    );
  }
  if (change.approval === change.commit) {
    return say(`${change.name} is already approved at ${described}. "sluice recheck" tests it again.`);
  }

  await remote.push([[approvedRef(change), change.commit]]);
  say(`Approved ${change.name} for ${change.branch}: ${described}`);
}
