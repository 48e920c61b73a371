/** Finds the open change that a command is about. */
import { UserError } from '../../model/faults/errors.ts';
import { UserRemote, type RemoteChange } from './remote.ts';
import { currentBranch, findCommit } from './working-copy.ts';

const MAX_LISTED = 20;

export interface ChangeOptions {
  readonly remote?: string;
  readonly branch?: string;
}

/** Selects a change and fetches its commit. Git pushes only commits that it has, and a reviewer may lack this one. */
export async function fetchChange(
  name: string | undefined,
  options: ChangeOptions,
): Promise<{ remote: UserRemote; change: RemoteChange }> {
  const remote = await UserRemote.read(options.remote);
  const change = await select(remote, name, options.branch);
  await remote.fetch(change);
  return { remote, change };
}

/** With no name, this selects the change that is named after the current branch, or else the change at HEAD. */
async function select(remote: UserRemote, name?: string, branch?: string): Promise<RemoteChange> {
  const open = remote.changes().filter((change) => branch === undefined || change.branch === branch);
  const matches = name === undefined ? await checkedOut(open) : open.filter((change) => change.name === name);

  const [only, ...others] = matches;
  if (only && others.length === 0) return only;
  if (only) throw new UserError(`Several changes fit: ${listChanges(matches)}. Give a name and --branch.`);

  const cause = name === undefined ? 'is checked out here' : `is named "${name}"`;
  const remedy =
    open.length > 0
      ? `Give the name of one of these: ${listChanges(open)}`
      : 'It may have merged. "sluice propose" opens a new one.';
  throw new UserError(
    `No open change on ${remote.name}${branch ? ` for ${branch}` : ''} ${cause}. ${remedy}`,
  );
}

async function checkedOut(open: readonly RemoteChange[]): Promise<RemoteChange[]> {
  const branch = await currentBranch();
  const named = open.filter(({ name }) => name === branch);
  if (named.length > 0) return named;

  const head = await findCommit('HEAD');
  return open.filter(({ commit }) => commit === head);
}

function listChanges(changes: readonly RemoteChange[]): string {
  return listNames(changes.map(({ name, branch }) => `${name} (for ${branch})`));
}

export function listNames(names: readonly string[]): string {
  const rest = names.length - MAX_LISTED;
  return names.slice(0, MAX_LISTED).join(', ') + (rest > 0 ? ` and ${rest} more` : '');
}
