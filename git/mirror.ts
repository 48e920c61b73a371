/** Bare copies, on this machine, of the repositories of one remote forge. */
import { createHash } from 'node:crypto';
import { mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';

import { git, GitError } from './command.ts';
import { listRefsQuickly, type Http } from './list-refs.ts';
import { isObjectId } from './object.ts';
import { BRANCHES, TAGS } from './refs.ts';
import { isRefusedCommit, runRemoteGit, type Remote } from './remote.ts';
import { Repository } from './repository.ts';
import { Turns } from './turns.ts';

const BRANCHES_AND_TAGS = ['+refs/heads/*:refs/heads/*', '+refs/tags/*:refs/tags/*'];

/** A fetch arrives as one pack, whole or not at all, so a commit that is here has all its files. */
const FETCH = ['-c', 'fetch.unpackLimit=1', 'fetch', '--quiet', '--no-tags', '--no-write-fetch-head'];

/** With more refs than this, comparing them costs as much as the fetch that it would save. */
const MAX_COMPARED_REFS = 1000;

/** For each project, how many of the latest proposed commits ride along with its next fetch. */
const MAX_EXPECTED = 200;

/** Past this many packs they are joined, and what no ref has named for two weeks is removed. */
const MAX_PACKS = 50;
const COLLECT = [
  '-c',
  'gc.cruftPacks=true',
  '-c',
  'gc.packRefs=false',
  'gc',
  '--quiet',
  '--prune=2.weeks.ago',
];

/**
 * Every method that contacts the forge tries once. It throws a `RemoteUnreachableError` if trying again
 * may help, and else a `GitError`.
 */
export class Mirrors {
  readonly #folder: string;
  readonly #remoteOf: (project: string) => Remote | Promise<Remote>;
  readonly #http: Http | undefined;
  readonly #expected = new Map<string, string[]>();
  readonly #open = new Map<string, Repository>();
  /** The projects whose branches have been fetched since the start. */
  readonly #fetched = new Set<string>();
  /** A refresh that has not begun is as good as a new one, so those who ask meanwhile share it. */
  readonly #nextRefresh = new Map<string, Promise<Repository>>();
  readonly #turns = new Turns();
  readonly #closing = new AbortController();

  /** `remoteOf` is asked before each fetch, so it can hand out a token that expires. */
  constructor(folder: string, remoteOf: (project: string) => Remote | Promise<Remote>, http?: Http) {
    this.#http = http;
    this.#folder = folder;
    this.#remoteOf = remoteOf;
  }

  /**
   * The mirror, with the project's branches and these commits. It contacts the forge only for what is missing.
   * A commit that the forge does not have stays missing, which is found by whoever reads it.
   */
  async repository(project: string, commits: readonly string[] = []): Promise<Repository> {
    const known = this.#fetched.has(project) ? this.#open.get(project) : undefined;
    if (known && (await missingFrom(known, commits)).length === 0) return known;

    return this.#turns.take(project, async () => {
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

  /** The mirror, with branches and tags as the forge had them at some moment after this call. */
  refresh(project: string): Promise<Repository> {
    const refreshed =
      this.#nextRefresh.get(project) ??
      this.#turns.take(project, async () => {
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
    const remote = await this.#remoteOf(project);
    const listing = await runRemoteGit(remote, ['ls-remote', '--symref', '--', remote.url, 'HEAD'], {
      signal: this.#closing.signal,
    });
    return /^ref: refs\/heads\/(.+)\tHEAD$/m.exec(listing)?.[1];
  }

  /** The forge's branches and tags at this moment. Nothing is fetched. */
  async listRefs(project: string): Promise<Record<string, string>> {
    const remote = await this.#remoteOf(project);
    const refs = this.#http && (await listRefsQuickly(this.#http, remote));
    if (refs) return Object.fromEntries(refs);

    const listing = await runRemoteGit(
      remote,
      ['ls-remote', '--heads', '--tags', '--refs', '--', remote.url],
      {
        signal: this.#closing.signal,
      },
    );
    return Object.fromEntries(
      [...listing.matchAll(/^(\w+)\t(.+)$/gm)].map(([, id = '', ref = '']) => [ref, id]),
    );
  }

  async close(): Promise<void> {
    this.#closing.abort();
    await this.#turns.idle();
    await Promise.all([...this.#open.values()].map((repository) => repository.close()));
  }

  async #isCurrent(project: string, repository: Repository): Promise<boolean> {
    if (!this.#http || !this.#fetched.has(project)) return false;

    const theirs = await listRefsQuickly(this.#http, await this.#remoteOf(project));
    if (!theirs || theirs.size > MAX_COMPARED_REFS) return false;

    const ours = [...repository.eachRef(BRANCHES), ...repository.eachRef(TAGS)];
    return ours.length === theirs.size && ours.every(([name, id]) => theirs.get(name) === id);
  }

  async #fetch(project: string, repository: Repository, commits: readonly string[]): Promise<void> {
    const { gitDir } = repository;
    const remote = await this.#remoteOf(project);
    const { signal } = this.#closing;

    const fetch = async (wanted: readonly string[]): Promise<boolean> => {
      const input = wanted.map((name) => `${name}\n`).join('');
      try {
        await runRemoteGit(remote, [...FETCH, '--prune', '--stdin', '--', remote.url], {
          gitDir,
          input,
          signal,
        });
        return true;
      } catch (error) {
        if (isRefusedCommit(error)) return false;
        // Only this process writes here, one fetch at a time, so a lock is that of a fetch that was killed.
        if (error instanceof GitError && error.message.includes('.lock') && removeLocks(gitDir))
          return fetch(wanted);
        throw error;
      }
    };

    const expected = this.#expected.get(project) ?? [];
    this.#expected.delete(project);
    const wanted = await missingFrom(repository, [...commits, ...expected]);

    // One commit that the forge lacks fails the whole fetch.
    if (!(await fetch([...BRANCHES_AND_TAGS, ...wanted]))) {
      await fetch(BRANCHES_AND_TAGS);
      for (const commit of wanted.length > 1 ? commits : []) await fetch([commit]);
    }
    this.#fetched.add(project);

    const packs = readdirSync(join(gitDir, 'objects/pack')).filter((name) => name.endsWith('.pack'));
    if (packs.length > MAX_PACKS) await git(COLLECT, { gitDir, signal, accept: [128] });
  }

  async #mirrorOf(project: string): Promise<Repository> {
    const path = join(this.#folder, folderNameOf(project));
    const repository = this.#open.get(project) ?? Repository.find(path) ?? (await this.#create(path));
    this.#open.set(project, repository);
    return repository;
  }

  async #create(path: string): Promise<Repository> {
    mkdirSync(this.#folder, { recursive: true });
    const draft = mkdtempSync(join(this.#folder, '.new-'));
    try {
      await git(['init', '--quiet', '--bare', '--template=', draft]);
      renameSync(draft, path);
    } finally {
      rmSync(draft, { recursive: true, force: true });
    }
    return Repository.open(path);
  }
}

/** One level deep whatever the name holds, and never the same for two names. */
function folderNameOf(project: string): string {
  const hash = createHash('sha256').update(project).digest('hex').slice(0, 12);
  return `${project.replace(/[^\w-]+/g, '_').slice(0, 100)}-${hash}.git`;
}

async function missingFrom(repository: Repository, commits: readonly string[]): Promise<string[]> {
  const missing: string[] = [];
  for (const id of new Set(commits.filter(isObjectId))) {
    if (!(await repository.peel(id))) missing.push(id);
  }
  return missing;
}

/** Says whether there were any. */
function removeLocks(gitDir: string): boolean {
  const locks = [
    ...readdirSync(gitDir),
    ...readdirSync(join(gitDir, 'refs'), { recursive: true, encoding: 'utf8' }).map((name) => `refs/${name}`),
  ].filter((name) => name.endsWith('.lock'));

  for (const lock of locks) rmSync(join(gitDir, lock), { force: true });
  return locks.length > 0;
}
