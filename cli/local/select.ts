/** Which open change a command is about. */
import { UserError } from '../../model/faults/errors.ts';
import type { OpenChange, Remote } from './remote.ts';
import { currentBranch, findCommit } from './working-copy.ts';

const MAX_LISTED = 20;

export interface ChangeOptions {
  readonly remote?: string;
  readonly branch?: string;
}

/** With no name, it is the change that is named after the current branch, or else the one at HEAD. */
export async function selectChange(
  remote: Remote,
  name: string | undefined,
  { branch }: ChangeOptions,
): Promise<OpenChange> {
  const open = remote.changes().filter((change) => branch === undefined || change.branch === branch);
  const matches = name === undefined ? await checkedOut(open) : open.filter((change) => change.name === name);

  const [only, ...others] = matches;
  if (only && others.length === 0) return only;
  if (only) throw new UserError(`Several changes fit: ${listOf(matches)}. Give a name and --branch.`);

  const cause = name === undefined ? 'is checked out here' : `is named "${name}"`;
  const remedy =
    open.length > 0
      ? `Give the name of one of these: ${listOf(open)}`
      : 'It may have merged. "sluice propose" opens a new one.';
  throw new UserError(
    `No open change on ${remote.name}${branch ? ` for ${branch}` : ''} ${cause}. ${remedy}`,
  );
}

async function checkedOut(open: readonly OpenChange[]): Promise<OpenChange[]> {
  const branch = await currentBranch();
  const named = open.filter(({ name }) => name === branch);
  if (named.length > 0) return named;

  const head = await findCommit('HEAD');
  return open.filter(({ commit }) => commit === head);
}

function listOf(changes: readonly OpenChange[]): string {
  return listed(changes.map(({ name, branch }) => `${name} (for ${branch})`));
}

export function listed(names: readonly string[]): string {
  const rest = names.length - MAX_LISTED;
  return names.slice(0, MAX_LISTED).join(', ') + (rest > 0 ? ` and ${rest} more` : '');
}
