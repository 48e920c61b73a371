import { approvedRef, proposedRef } from '../../drivers/local/refs.ts';
import { quoted, say } from '../terminal.ts';
import { UserRemote } from './remote.ts';
import { type ChangeOptions, selectChange } from './select.ts';
import { shortCommit } from './working-copy.ts';

export async function abandon(name: string | undefined, options: ChangeOptions): Promise<void> {
  const remote = await UserRemote.read(options.remote);
  const change = await selectChange(remote, name, options);

  // The remote's ref may be the only one that holds the commit, so the commit is fetched first.
  await remote.fetch(change);

  // An approval that stayed would count again if the same commit were proposed again.
  const refs = change.approval ? [proposedRef(change), approvedRef(change)] : [proposedRef(change)];
  await remote.push(refs.map((ref) => [ref, null]));

  const where = options.remote === undefined ? [] : ['--remote', options.remote];
  const undo = [
    ...where,
    '--branch',
    change.branch,
    '--commit',
    shortCommit(change.commit),
    '--',
    change.name,
  ];
  say(`Abandoned ${change.name} for ${change.branch}. To open it again:`);
  say(`  sluice propose ${undo.map(quoted).join(' ')}`);
}
