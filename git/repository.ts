import { LRUCache } from 'lru-cache';

import { UserError } from '../model/faults/errors.ts';
import { findGitDir, type RepositoryPaths } from './git-dir.ts';
import { walkToCommon } from './merge-base.ts';
import { MergeBaseCache } from './merge-base-cache.ts';
import { encodeCommit, parseCommit, type Commit, type NewCommit } from './objects/commit.ts';
import {
  EMPTY_TREE,
  isObjectId,
  MAX_OBJECT_BYTES,
  MissingObjectError,
  taggedBy,
  type GitObject,
  type ObjectType,
} from './objects/object.ts';
import { readObject, releaseReader } from './objects/read-object.ts';
import { FOLDER_MODE, rawNameOf, Tree, type TreeEntry } from './objects/tree.ts';
import { objectWriter } from './objects/write-object.ts';
import { GitError, runGit } from './process/command.ts';
import { BRANCHES, readRefFile, RefReader, symbolicTarget } from './refs/refs.ts';
import { releaseUpdater, transact, type RefEdit } from './refs/transaction.ts';

const MAX_TAG_DEPTH = 16;

// These caches are shared by all repositories, so that memory does not grow with their number. Sizes estimate bytes.
const commits = new LRUCache<string, Commit>({
  maxSize: 8 * 2 ** 20,
  sizeCalculation: ({ message, origins }) => 800 + 2 * message.length + 80 * origins.length,
});
const trees = new LRUCache<string, Tree>({
  maxSize: 8 * 2 ** 20,
  sizeCalculation: ({ content }) => 400 + Math.ceil(1.25 * content.length),
});

const NO_ENTRIES = new Tree(Buffer.alloc(0));

let opened = 0;

/**
 * A git repository on this machine. Refs are read afresh on each call. It holds no file open, and the git
 * processes that it uses come from small pools, so a site can have thousands of these.
 */
export class Repository extends RefReader {
  readonly #headFile: string;
  /** This prefix keeps the repository's entries in the shared caches apart from those of other repositories. */
  readonly #scope = `${opened++}:`;
  readonly #write: (object: GitObject) => Promise<string>;
  readonly #mergeBaseCache = new MergeBaseCache(this.#scope, (id) => this.commit(id));

  private constructor({ gitDir, headFile }: RepositoryPaths) {
    super(gitDir);
    this.#headFile = headFile;
    this.#write = objectWriter(gitDir);
  }

  /** The bare or ordinary repository at exactly this path, if there is one. */
  static find(path: string): Repository | undefined {
    const layout = findGitDir(path);
    return layout && new Repository(layout);
  }

  static open(path: string): Repository {
    const repository = Repository.find(path);
    if (repository) return repository;
    throw new UserError(`${path} is not a git repository. Check the path, or make one with "git init".`);
  }

  /** Ends the repository's git processes. Using it again starts new ones. */
  async close(): Promise<void> {
    await Promise.all([releaseReader(this.gitDir), releaseUpdater(this.gitDir)]);
  }

  // Refs.

  /** Returns ids by full name, under a folder that ends in a slash. Like git, it leaves out damaged refs. */
  refs(folder = 'refs/'): Map<string, string> {
    return new Map(this.eachRef(folder));
  }

  /** The commit of each branch, by its short name. */
  branches(): Map<string, string> {
    return new Map([...this.refs(BRANCHES)].map(([name, id]) => [name.slice(BRANCHES.length), id]));
  }

  /** A detached HEAD has no branch, and a branch with no commits yet has no commit. */
  head(): { branch: string | undefined; commit: string | undefined } {
    const text = readRefFile(this.#headFile) ?? '';
    const target = symbolicTarget(text);
    const branch = target?.startsWith(BRANCHES) ? target.slice(BRANCHES.length) : undefined;
    return { branch, commit: this.follow(text) };
  }

  /** Makes all the edits, or makes none and returns false when a ref is not as expected. It waits for locks. */
  updateRefs(edits: readonly RefEdit[]): Promise<boolean> {
    return transact(this, edits);
  }

  // Objects.

  /** Reads an object of any type, never from a cache. Throws an `ObjectTooLargeError` beyond the limit. */
  async object(id: string, maxBytes = MAX_OBJECT_BYTES): Promise<GitObject | undefined> {
    if (!isObjectId(id)) throw new GitError(`${JSON.stringify(id)} is not the id of a git object.`);
    return readObject(this.gitDir, id, maxBytes);
  }

  async commit(id: string): Promise<Commit> {
    return commits.get(this.#scope + id) ?? this.#keepCommit(id, await this.#content(id, 'commit'));
  }

  async tree(id: string): Promise<Tree> {
    if (id === EMPTY_TREE) return NO_ENTRIES;
    return trees.get(this.#scope + id) ?? this.#keepTree(id, await this.#content(id, 'tree'));
  }

  blob(id: string, maxBytes?: number): Promise<Buffer> {
    return this.#content(id, 'blob', maxBytes);
  }

  /** Returns the commit that an id names, directly or through annotated tags, if there is one. */
  async peel(id: string, depth = 0): Promise<string | undefined> {
    if (commits.get(this.#scope + id)) return id;

    const object = await this.object(id);
    if (object?.type === 'commit') return this.#keepCommit(id, object.content).id;

    const target = object?.type === 'tag' && taggedBy(object);
    return target && depth < MAX_TAG_DEPTH ? this.peel(target, depth + 1) : undefined;
  }

  /** Returns the entry at a path in a commit. The empty path is the top folder. Symbolic links are not followed. */
  async entry(commit: string, path: string): Promise<TreeEntry | undefined> {
    const { tree } = await this.commit(commit);
    let entry: TreeEntry | undefined = { name: '', rawName: '', mode: FOLDER_MODE, type: 'folder', id: tree };

    for (const name of path.split('/').filter((part) => part !== '' && part !== '.')) {
      entry = entry?.type === 'folder' ? (await this.tree(entry.id)).find(rawNameOf(name)) : undefined;
    }
    return entry;
  }

  /** The entries of a folder in a commit, in git's order, if there is such a folder. */
  async list(commit: string, path = ''): Promise<TreeEntry[] | undefined> {
    const entry = await this.entry(commit, path);
    return entry?.type === 'folder' ? (await this.tree(entry.id)).entries() : undefined;
  }

  /** The content of a regular file in a commit, if there is such a file. */
  async file(commit: string, path: string, maxBytes?: number): Promise<Buffer | undefined> {
    const entry = await this.entry(commit, path);
    return entry?.type === 'file' ? this.blob(entry.id, maxBytes) : undefined;
  }

  writeBlob(content: Buffer): Promise<string> {
    return this.#write({ type: 'blob', content });
  }

  async writeTree(content: Buffer): Promise<string> {
    const id = await this.#write({ type: 'tree', content });
    this.#keepTree(id, content);
    return id;
  }

  async writeCommit(commit: NewCommit): Promise<string> {
    const content = encodeCommit(commit);
    return this.#keepCommit(await this.#write({ type: 'commit', content }), content).id;
  }

  // History.

  /** Returns the best common ancestors. It is quickest when `ours` is the branch and `theirs` is the change. */
  async mergeBases(ours: string, theirs: string): Promise<readonly string[]> {
    const found = await this.#mergeBasesInProcess(ours, theirs).catch((error: unknown) => {
      // A shallow repository lacks parents, and git knows which.
      if (!(error instanceof MissingObjectError)) throw error;
    });
    if (found) return found;

    const options = { gitDir: this.gitDir, accept: [1] };
    const { status, stdout, stderr } = await runGit(['merge-base', '--all', ours, theirs], options);
    // git ends with the same status for no common ancestor and for a commit that it could not read.
    if (status !== 0 && stderr.includes('error:'))
      throw new GitError(`git merge-base failed: ${stderr.trim()}`);
    return stdout.toString().split('\n').filter(isObjectId);
  }

  /** A commit counts as its own ancestor. */
  async isAncestor(ancestor: string, descendant: string): Promise<boolean> {
    if (ancestor === descendant || (await this.commit(descendant)).parents.includes(ancestor)) return true;
    if ((await this.commit(ancestor)).parents.includes(descendant)) return false;
    return (await this.mergeBases(descendant, ancestor)).includes(ancestor);
  }

  async #mergeBasesInProcess(ours: string, theirs: string): Promise<readonly string[] | undefined> {
    const known = await this.#mergeBaseCache.mergeBase(ours, theirs);
    if (known !== undefined) return [known];

    const walk = await walkToCommon((id) => this.commit(id), ours, theirs);
    if (!walk || walk.candidates.length > 1) return undefined;

    // When `theirs` is itself the base, it is no change, and the cache already holds something more useful.
    const [base] = walk.candidates;
    if (base !== undefined && base !== theirs) this.#mergeBaseCache.learn(ours, base, walk);
    return walk.candidates;
  }

  async #content(id: string, type: ObjectType, maxBytes?: number): Promise<Buffer> {
    const object = await this.object(id, maxBytes);
    if (object?.type === type) return object.content;
    throw new MissingObjectError(`${this.gitDir} has no ${type} ${id}.`);
  }

  #keepCommit(id: string, content: Buffer): Commit {
    const commit = parseCommit(id, content);
    commits.set(this.#scope + id, commit);
    return commit;
  }

  #keepTree(id: string, content: Buffer): Tree {
    const tree = new Tree(content);
    trees.set(this.#scope + id, tree);
    return tree;
  }
}
