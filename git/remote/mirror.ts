/** Bare copies, on this machine, of the repositories of one remote forge. */
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';

import { messageOf } from '../../model/faults/errors.ts';
import { Unavailable } from '../../model/faults/failure.ts';
import { KeyedQueue } from '../keyed-queue.ts';
import { isObjectId } from '../objects/object.ts';
import { git, GitError } from '../process/command.ts';
import { listRefsQuickly, type GitHttpClient } from '../refs/list-refs.ts';
import { BRANCHES, TAGS } from '../refs/refs.ts';
import { Repository } from '../repository.ts';
import {
  createMirror,
  folderNameOf,
  hasHadBranches,
  isDiskFull,
  noteBranches,
  removeLocksAndDamagedRefs,
  removePartialPacks,
} from './mirror-folder.ts';
import { asOutage } from './outage.ts';
import { pushRef, type PushResult, type RefPush } from './push.ts';
import { isRefusedCommit, RemoteError, runRemote, type GitRemote } from './remote.ts';

const BRANCHES_AND_TAGS = ['+refs/heads/*:refs/heads/*', '+refs/tags/*:refs/tags/*'];

/**
 * A fetch arrives as one pack, whole or not at all, so a commit that is here has all its files. Its progress shows
 * that it is alive.
 */
const FETCH = ['-c', 'fetch.unpackLimit=1', 'fetch', '--progress', '--no-tags', '--no-write-fetch-head'];

/** With more refs than this, comparing them costs as much as the fetch that it would save. */
const MAX_COMPARED_REFS = 1000;

/** At most this many of a project's latest proposed commits are added to its next fetch. */
const MAX_EXPECTED = 200;

/** Past this many packs they are joined, and what no ref has named for two weeks is removed. */
const MAX_PACKS = 50;
const GC_SETTINGS = ['-c', 'gc.cruftPacks=true', '-c', 'gc.packRefs=false'];
const COLLECT = [...GC_SETTINGS, 'gc', '--quiet', '--prune=2.weeks.ago'];

type RemoteOf = (project: string) => GitRemote | Promise<GitRemote>;

/**
 * Every method that contacts the forge tries once, and throws a `RemoteError` if the fault is the forge's. A project
 * that has had branches and now shows none counts as unreadable, and not as empty.
 */
export class Mirrors {
  readonly remoteOf: RemoteOf;

  readonly #folder: string;
  readonly #http: GitHttpClient | undefined;
  readonly #expected = new Map<string, string[]>();
  readonly #open = new Map<string, Repository>();
  /** The projects whose branches have been fetched since the start. */
  readonly #fetched = new Set<string>();
  /** The projects in which a listing has shown branches since the start. */
  readonly #listed = new Set<string>();
  /** A refresh that has not begun is as good as a new one, so the callers that come meanwhile share it. */
  readonly #nextRefresh = new Map<string, Promise<Repository>>();
  readonly #writes = new KeyedQueue();
  readonly #closing = new AbortController();

  /** `remoteOf` is asked before each fetch, so it can hand out a token that expires. */
  constructor(folder: string, remoteOf: RemoteOf, http?: GitHttpClient) {
    this.#http = http;
    this.#folder = folder;
    this.remoteOf = remoteOf;
  }

  /**
   * Returns the mirror, with the project's branches and these commits. It contacts the forge only for what is missing.
   * A commit that the forge does not have stays missing, and reading it fails.
   */
  async repository(project: string, commits: readonly string[] = []): Promise<Repository> {
    const known = this.#fetched.has(project) ? this.#opened(project) : undefined;
    if (known && (await missingFrom(known, commits)).length === 0) return known;

    return this.#write(project, async () => {
      const repository = await this.#mirrorOf(project);
      const missing = await missingFrom(repository, commits);
      if (missing.length > 0 || !this.#fetched.has(project)) await this.#fetch(project, repository, missing);
      return repository;
    });
  }

  /** Says that a commit may soon be asked for. A burst of changes then takes one fetch, and not one each. */
  expect(project: string, commit: string): void {
    const others = this.#expected.get(project)?.filter((other) => other !== commit) ?? [];
    if (this.#open.has(project)) this.#expected.set(project, [...others, commit].slice(-MAX_EXPECTED));
  }

  /** Returns the mirror, with branches and tags as the forge had them at some moment after this call. */
  refresh(project: string): Promise<Repository> {
    const refreshed =
      this.#nextRefresh.get(project) ??
      this.#write(project, async () => {
        this.#nextRefresh.delete(project);
        const repository = await this.#mirrorOf(project);
        if (!(await this.#isCurrent(project, repository))) await this.#fetch(project, repository, []);
        return repository;
      });

    this.#nextRefresh.set(project, refreshed);
    return refreshed;
  }

  /** The branch that the forge's HEAD names. The forge lists every ref to answer, so prefer its API. */
  async defaultBranch(project: string): Promise<string | undefined> {
    const listing = await this.#lsRemote(await this.remoteOf(project), ['--symref'], ['HEAD']);
    return /^ref: refs\/heads\/(.+)\tHEAD$/m.exec(listing)?.[1];
  }

  /** The id under one ref of the forge, which need be no branch or tag. Nothing is fetched. */
  async readRef(project: string, ref: string): Promise<string | undefined> {
    return refsIn(await this.#lsRemote(await this.remoteOf(project), [], [ref]))[ref];
  }

  /** The forge's branches and tags at this moment. Nothing is fetched. */
  async listRefs(project: string): Promise<Record<string, string>> {
    const remote = await this.remoteOf(project);
    const quick = this.#http && (await listRefsQuickly(this.#http, remote));
    const refs = quick
      ? Object.fromEntries(quick)
      : refsIn(await this.#lsRemote(remote, ['--heads', '--tags', '--refs']));

    if (Object.keys(refs).some((ref) => ref.startsWith(BRANCHES))) this.#listed.add(project);
    else this.#refuseIfBranchesVanished(project);
    return refs;
  }

  /** Moves a ref of the forge. The mirror follows at once, which saves the fetch of what it has just sent. */
  async push(project: string, move: RefPush): Promise<PushResult> {
    const repository = await this.repository(project);
    const result = await pushRef(await this.remoteOf(project), repository.gitDir, move, this.#closing.signal);

    if (result.outcome === 'pushed')
      await this.#write(project, () =>
        repository.updateRefs([{ from: undefined, to: undefined, ...move }]).then(() => repository),
      );
    return result;
  }

  async close(): Promise<void> {
    this.#closing.abort();
    await this.#writes.idle();
    await Promise.all([...this.#open.values()].map((repository) => repository.close()));
  }

  async #isCurrent(project: string, repository: Repository): Promise<boolean> {
    if (!this.#http || !this.#fetched.has(project)) return false;

    const theirs = await listRefsQuickly(this.#http, await this.remoteOf(project));
    if (!theirs || theirs.size > MAX_COMPARED_REFS) return false;

    const ours = [...repository.eachRef(BRANCHES), ...repository.eachRef(TAGS)];
    return ours.length === theirs.size && ours.every(([name, id]) => theirs.get(name) === id);
  }

  async #lsRemote(remote: GitRemote, options: string[], patterns: string[] = []): Promise<string> {
    const args = ['ls-remote', ...options, '--', remote.url, ...patterns];
    return (await runRemote(remote, args, { signal: this.#closing.signal })).stdout.toString();
  }

  /** Call this for a project that shows no branch. It throws if the project has had some. */
  #refuseIfBranchesVanished(project: string): void {
    if (this.#listed.has(project) || hasHadBranches(this.#pathOf(project))) throw noBranches(project);
  }

  /** Runs the work that writes to a project's mirror, one piece at a time. */
  #write(project: string, work: () => Promise<Repository>): Promise<Repository> {
    return this.#writes.run(project, () =>
      work().catch((error: unknown) => {
        const isFull = isDiskFull(this.#folder) || /no space left|disk quota/i.test(messageOf(error));
        removePartialPacks(this.#pathOf(project));
        throw isFull
          ? new Unavailable(`No space is left on the disk of ${this.#folder}. Make room there.`)
          : asOutage(error);
      }),
    );
  }

  async #fetch(project: string, repository: Repository, commits: readonly string[]): Promise<void> {
    const remote = await this.remoteOf(project);
    const fetch = (refspecs: readonly string[]) => this.#runFetch(remote, repository.gitDir, refspecs);

    const expected = this.#expected.get(project) ?? [];
    this.#expected.delete(project);
    const wanted = await missingFrom(repository, [...commits, ...expected]);

    // One commit that the forge lacks fails the whole fetch.
    if (!(await fetch([...BRANCHES_AND_TAGS, ...wanted]))) {
      await fetch(BRANCHES_AND_TAGS);
      for (const commit of wanted.length > 1 ? commits : []) await fetch([commit]);
    }

    // Until a fetch has brought the refs back, the mirror is given to nobody.
    this.#fetched.delete(project);
    const [anyBranch] = repository.eachRef(BRANCHES);
    if (anyBranch) noteBranches(repository.gitDir);
    else this.#refuseIfBranchesVanished(project);

    this.#fetched.add(project);
    await this.#collect(repository);
  }

  /** Returns false if a refspec names a commit that the forge does not offer. */
  async #runFetch(
    remote: GitRemote,
    gitDir: string,
    refspecs: readonly string[],
    isRepaired = false,
  ): Promise<boolean> {
    const input = refspecs.map((name) => `${name}\n`).join('');
    const { signal } = this.#closing;

    try {
      const args = [...FETCH, '--prune', '--stdin', '--', remote.url];
      await runRemote(remote, args, { gitDir, input, signal });
      return true;
    } catch (error) {
      if (isRefusedCommit(error)) return false;
      const mayBeLeftovers = error instanceof GitError && !(error instanceof RemoteError) && !isRepaired;
      if (mayBeLeftovers && removeLocksAndDamagedRefs(gitDir))
        return this.#runFetch(remote, gitDir, refspecs, true);
      throw error;
    }
  }

  async #collect({ gitDir }: Repository): Promise<void> {
    const packs = readdirSync(join(gitDir, 'objects/pack')).filter((name) => name.endsWith('.pack'));
    if (packs.length > MAX_PACKS) await git(COLLECT, { gitDir, signal: this.#closing.signal, accept: [128] });
  }

  /** A mirror that has been removed from the disk is forgotten, and so is made again. */
  #opened(project: string): Repository | undefined {
    const repository = this.#open.get(project);
    return repository && existsSync(join(repository.gitDir, 'HEAD')) ? repository : undefined;
  }

  async #mirrorOf(project: string): Promise<Repository> {
    const opened = this.#opened(project);
    if (opened) return opened;

    this.#fetched.delete(project);
    await this.#open.get(project)?.close();

    const path = this.#pathOf(project);
    if (!Repository.find(path)) await createMirror(path);
    const repository = Repository.open(path);
    this.#open.set(project, repository);
    return repository;
  }

  #pathOf(project: string): string {
    return join(this.#folder, folderNameOf(project));
  }
}

export function noBranches(project: string): RemoteError {
  return new RemoteError(
    'missing',
    `The forge shows no branch of ${project}, which has had some. Check its repository, and who may read it.`,
  );
}

function refsIn(listing: string): Record<string, string> {
  const lines = [...listing.matchAll(/^(\w+)\t(.+)$/gm)];
  return Object.fromEntries(lines.map(([, id = '', ref = '']) => [ref, id]));
}

async function missingFrom(repository: Repository, commits: readonly string[]): Promise<string[]> {
  const missing: string[] = [];
  for (const id of new Set(commits.filter(isObjectId))) {
    if (!(await repository.peel(id))) missing.push(id);
  }
  return missing;
}
