import { approvedRef, proposedRef } from '../../drivers/local/refs.ts';
import { quoted, say } from '../terminal.ts';
import { Remote } from './remote.ts';
import { type ChangeOptions, selectChange } from './select.ts';
import { short } from './working-copy.ts';

export async function abandon(name: string | undefined, options: ChangeOptions): Promise<void> {
  const remote = await Remote.read(options.remote);
  const change = await selectChange(remote, name, options);

  // The ref may be all that holds the commit, so a copy is taken first.
  await remote.fetch(change);

  // An approval that stayed would count again if the same commit were proposed again.
  const refs = change.approval ? [proposedRef(change), approvedRef(change)] : [proposedRef(change)];
  await remote.push(refs.map((ref) => [ref, null]));

  const where = options.remote === undefined ? [] : ['--remote', options.remote];
  const undo = [...where, '--branch', change.branch, '--commit', short(change.commit), '--', change.name];
  say(`Abandoned ${change.name} for ${change.branch}. To open it again:`);
  say(`  sluice propose ${undo.map(quoted).join(' ')}`);
}
