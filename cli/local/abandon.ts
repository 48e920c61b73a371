import { approvedRef, proposedRef } from '../../git/refs/change-refs.ts';
import { quoted, say } from '../terminal.ts';
import { fetchChange, type ChangeOptions } from './select.ts';
import { shortCommit } from './working-copy.ts';

export async function abandon(name: string | undefined, options: ChangeOptions): Promise<void> {
  // The remote's ref may be the only one that holds the commit, so the commit is fetched first.
  const { remote, change } = await fetchChange(name, options);

  // An approval that stayed would count again if the same commit were proposed again.
  const refs = change.approval ? [proposedRef(change), approvedRef(change)] : [proposedRef(change)];
  await remote.push(refs.map((ref) => [ref, null]));

  const where = options.remote === undefined ? [] : ['--remote', options.remote];
  const commit = shortCommit(change.commit);
  const undo = [...where, '--branch', change.branch, '--commit', commit, '--', change.name];
  say(`Abandoned ${change.name} for ${change.branch}. To open it again:`);
  say(`  sluice propose ${undo.map(quoted).join(' ')}`);
}
