import { approvedRef, proposedRef, type LocalChangeName } from '../../git/refs/change-refs.ts';
import { UserError } from '../../model/faults/errors.ts';
import { UsageError } from '../program.ts';
import { say, warn } from '../terminal.ts';
import { tryGit } from './git.ts';
import { pushLargeFiles } from './large-files.ts';
import { UserRemote } from './remote.ts';
import { listNames, type ChangeOptions } from './select.ts';
import {
  commitOf,
  currentBranch,
  describeCommit,
  hasUncommittedEdits,
  isAncestor,
  trackedBranch,
} from './working-copy.ts';

export interface ProposeOptions extends ChangeOptions {
  readonly commit?: string;
  readonly approve?: boolean;
}

export async function propose(givenName: string | undefined, options: ProposeOptions): Promise<void> {
  const remote = await UserRemote.read(options.remote);
  const commit = await commitOf(options.commit ?? 'HEAD');
  const change = await nameChange(remote, givenName, options.branch);
  const { name, branch } = change;
  const described = await describeCommit(commit);

  if (await isAncestor(commit, remote.tipOf(branch) ?? commit))
    throw new UserError(`${branch} already has ${described}. Commit your work first.`);
  if (options.commit === undefined && (await hasUncommittedEdits())) {
    warn('Your uncommitted edits are not part of the change.');
  }

  const earlier = remote.changes().find((open) => open.branch === branch && open.name === name);
  const refs = options.approve ? [proposedRef(change), approvedRef(change)] : [proposedRef(change)];
  await pushLargeFiles(remote.name, commit);
  await remote.push(refs.map((ref) => [ref, commit]));

  if (!earlier) say(`Proposed ${name} for ${branch}: ${described}`);
  else if (earlier.commit !== commit) say(`Proposed a new patchset of ${name} for ${branch}: ${described}`);
  else say(`${name} for ${branch} is already at ${described}. "sluice recheck" tests it again.`);

  if (options.approve) say('It is approved.');
  else if (earlier && earlier.commit !== commit && earlier.approval === earlier.commit) {
    say('The approval was for the old commit, so the change needs a new one.');
  }
}

async function nameChange(remote: UserRemote, givenName?: string, target?: string): Promise<LocalChangeName> {
  const name = givenName ?? (await currentBranch());
  if (name === undefined)
    throw new UsageError('No branch is checked out. Name the change: sluice propose NAME');

  const branch = target ?? (await likelyTarget(remote, name));
  if (branch === undefined || remote.tipOf(branch) === undefined) throw noSuchBranch(remote, branch);

  if (givenName === undefined && name === branch) {
    throw new UsageError(
      `You are on ${branch}, which is also the target. Name the change (sluice propose NAME), ` +
        'or give another target with --branch.',
    );
  }

  await checkName(remote, { branch, name });
  return { branch, name };
}

/** Returns the target of the open change with this name, else the tracked branch, else the remote's default. */
async function likelyTarget(remote: UserRemote, name: string): Promise<string | undefined> {
  const targets = remote.changes().flatMap((change) => (change.name === name ? [change.branch] : []));
  if (targets.length > 1) {
    throw new UsageError(
      `"${name}" is open for several branches: ${listNames(targets)}. Choose with --branch.`,
    );
  }

  const candidates = [...targets, await trackedBranch(), remote.defaultBranch];
  return candidates.find((branch) => branch !== undefined && remote.tipOf(branch) !== undefined);
}

function noSuchBranch(remote: UserRemote, branch: string | undefined): UserError {
  const branches = remote.branches();
  if (branches.length === 0) {
    return new UserError(`${remote.name} has no branch to merge into. Push a first one with "git push".`);
  }

  const cause = branch === undefined ? 'no default branch' : `no branch "${branch}"`;
  return new UserError(`${remote.name} has ${cause}. Give --branch with one of: ${listNames(branches)}`);
}

async function checkName(remote: UserRemote, change: LocalChangeName): Promise<void> {
  if ((await tryGit('check-ref-format', proposedRef(change))) === undefined) {
    throw new UsageError(`Git does not allow the name "${change.name}". Use one that a branch could have.`);
  }

  const isParentOf = (outer: string, inner: string) => inner.startsWith(`${outer}/`);
  const siblings = remote.changes().filter(({ branch }) => branch === change.branch);
  const clash = siblings.find(({ name }) => isParentOf(name, change.name) || isParentOf(change.name, name));
  if (clash) {
    throw new UserError(
      `Git cannot keep "${change.name}" beside the open change "${clash.name}". Use another name.`,
    );
  }
}
