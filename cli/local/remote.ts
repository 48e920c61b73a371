import {
  approvedRef,
  PROPOSED,
  proposedRef,
  splitPath,
  type LocalChangeName,
} from '../../git/refs/change-refs.ts';
import { BRANCHES } from '../../git/refs/refs.ts';
import { userGit, userGitWith, withGitContext } from './git.ts';
import { defaultRemote, findCommit, requireWorkingCopy } from './working-copy.ts';

export interface RemoteChange extends LocalChangeName {
  readonly commit: string;
  /** The commit that was approved, which may be that of an earlier patchset. */
  readonly approval: string | undefined;
}

/** A snapshot of the refs in a repository of the local driver, through which changes are fetched and pushed. */
export class UserRemote {
  readonly name: string;
  readonly defaultBranch: string | undefined;
  readonly #refs: ReadonlyMap<string, string>;

  private constructor(name: string, listing: string) {
    const lines = listing.split('\n').map((line) => line.split('\t'));
    const isLink = ([value = '']: string[]) => value.startsWith('ref: ');
    const head = lines.find((line) => isLink(line) && line[1] === 'HEAD')?.[0];

    this.name = name;
    this.defaultBranch = head?.slice(`ref: ${BRANCHES}`.length);
    this.#refs = new Map(lines.filter((line) => !isLink(line)).map(([id = '', ref = '']) => [ref, id]));
  }

  static async read(given: string | undefined): Promise<UserRemote> {
    await requireWorkingCopy();
    const name = given ?? (await defaultRemote());

    const listing = await userGit('ls-remote', '--symref', '--', name).catch(
      withGitContext(`Cannot read the remote "${name}". Check its address, or name another with --remote.`),
    );
    return new UserRemote(name, listing);
  }

  branches(): string[] {
    return this.#under(BRANCHES).map(([branch]) => branch);
  }

  tipOf(branch: string): string | undefined {
    return this.#refs.get(BRANCHES + branch);
  }

  changes(): RemoteChange[] {
    return this.#under(PROPOSED).flatMap(([path, commit]) => {
      const change = splitPath(path, (branch) => this.tipOf(branch) !== undefined);
      return change ? [{ ...change, commit, approval: this.#refs.get(approvedRef(change)) }] : [];
    });
  }

  async fetch(change: RemoteChange): Promise<void> {
    if (await findCommit(change.commit)) return;

    const options = ['--quiet', '--no-tags', '--no-write-fetch-head', '--no-recurse-submodules'];
    await userGit('fetch', ...options, '--', this.name, proposedRef(change)).catch(
      withGitContext(`Cannot fetch "${change.name}" from ${this.name}.`),
    );
  }

  /** Sets all the refs or none, and only if nobody has moved them since they were read. `null` deletes. */
  async push(edits: readonly (readonly [ref: string, commit: string | null])[]): Promise<void> {
    const leases = edits.map(([ref]) => `--force-with-lease=${ref}:${this.#refs.get(ref) ?? ''}`);
    const refspecs = edits.map(([ref, commit]) => `${commit ?? ''}:${ref}`);

    // The hook of git-lfs would insist on sending the files of a commit that a reviewer has only fetched.
    const known = new Set(this.#refs.values());
    const sendsCommits = edits.some(([, commit]) => commit !== null && !known.has(commit));
    const variables: Record<string, string> = sendsCommits ? {} : { GIT_LFS_SKIP_PUSH: '1' };

    const options = ['--quiet', '--atomic', '--no-follow-tags', ...leases];
    await userGitWith(variables, 'push', ...options, '--', this.name, ...refspecs).catch(
      withGitContext(`The push to ${this.name} failed, and changed nothing.`),
    );
  }

  #under(prefix: string): [string, string][] {
    return [...this.#refs]
      .filter(([ref]) => ref.startsWith(prefix) && !ref.endsWith('^{}'))
      .map(([ref, id]) => [ref.slice(prefix.length), id]);
  }
}
