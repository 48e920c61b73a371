import { execFileSync } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';

/** An identity, and none of the configuration of whoever runs the tests. */
export const GIT_ENV = {
  PATH: process.env.PATH,
  GIT_CONFIG_NOSYSTEM: '1',
  GIT_CONFIG_GLOBAL: '/dev/null',
  GIT_AUTHOR_NAME: 'Author',
  GIT_AUTHOR_EMAIL: 'author@example.org',
  GIT_COMMITTER_NAME: 'Committer',
  GIT_COMMITTER_EMAIL: 'committer@example.org',
};

/** Runs git in a folder, and gives its output without the last line's end. */
export function git(folder: string, args: string[], input?: string | Buffer): string {
  const options = { cwd: folder, env: GIT_ENV, input, stdio: 'pipe', maxBuffer: 2 ** 28 } as const;
  return execFileSync('git', args, options).toString().replace(/\n$/, '');
}

/** Contents by path. `null` deletes a path, and text that starts with `#!` is executable. */
export type Files = Record<string, string | Buffer | null | { symlink: string } | { submodule: string }>;

export interface CommitPlan {
  files?: Files;
  /** Commits or refs. The first gives the files that the plan leaves alone. */
  parents?: string[];
  message?: string;
  timeSeconds?: number;
}

const SCRATCH_REF = 'refs/spec/scratch';

/** A real bare repository, filled without a work tree. */
export class TestRepository {
  readonly path: string;
  #clockSeconds = 1_700_000_000;

  /** Makes `<root>/<project>.git`, with HEAD at `main` and no commits. */
  constructor(root: string, project = 'org/app') {
    this.path = join(root, `${project}.git`);
    mkdirSync(this.path, { recursive: true });
    this.git('init', '--quiet', '--bare', '--template=', '--initial-branch=main');
  }

  git(...args: string[]): string {
    return git(this.path, args);
  }

  /** Writes a commit that no ref names. */
  commit(files: Files, parent?: string, message?: string): string {
    return this.commits([{ files, parents: parent ? [parent] : [], message }])[0]!;
  }

  /** Writes many commits with one process. The parent `:1` is the first commit of the list, and so on. */
  commits(plans: CommitPlan[]): string[] {
    return this.#import(plans.flatMap((plan, index) => this.#describe(plan, index + 1))).split('\n');
  }

  /** Commits on a branch, which need not exist yet. */
  push(files: Files, branch = 'main', message?: string): string {
    const ref = `refs/heads/${branch}`;
    return this.#commitAt(ref, files, this.ref(ref), message);
  }

  /** Proposes a new commit on the branch's tip as a change, or as its next patchset. */
  propose(name: string, files: Files, { branch = 'main', message = `Change ${name}` } = {}): string {
    return this.#commitAt(`refs/for/${branch}/${name}`, files, `refs/heads/${branch}`, message);
  }

  /** Approves the change's present commit. */
  approve(name: string, branch = 'main'): void {
    this.git('update-ref', `refs/approved/${branch}/${name}`, `refs/for/${branch}/${name}`);
  }

  /** Proposes and approves the commits in one transaction, in their order, as the changes `c0`, `c1` and so on. */
  submitAll(commits: readonly string[], prefix = 'c'): void {
    // Git shows a transaction's refs one at a time. A change that is seen before its approval loses its place.
    const refs = commits.flatMap((commit, n) =>
      ['approved', 'for'].map((kind) => [`refs/${kind}/main/${prefix}${n}`, commit]),
    );
    this.setRefs(Object.fromEntries(refs));
  }

  /** Sets refs in one transaction. `null` deletes one. */
  setRefs(refs: Record<string, string | null>): void {
    const lines = Object.entries(refs).map(([ref, id]) => `update ${ref}\0${id ?? '0'.repeat(40)}\0\0`);
    git(this.path, ['update-ref', '-z', '--stdin'], lines.join(''));
  }

  ref(name: string): string | undefined {
    const [id, type] = git(this.path, ['cat-file', '--batch-check'], `${name}\n`).split(' ');
    return type === 'missing' ? undefined : id;
  }

  /** The reports on a commit, or the empty text. */
  note(commit: string): string {
    return this.ref('refs/notes/sluice')
      ? this.git('show', '-s', '--notes=sluice', '--format=%N', commit)
      : '';
  }

  /** The paths of a commit's files. */
  paths(commit: string): string[] {
    return this.git('ls-tree', '-r', '-z', '--name-only', commit).split('\0').slice(0, -1);
  }

  /** Writes a commit and points a ref at it, with one process. */
  #commitAt(ref: string, files: Files, parent?: string, message?: string): string {
    const commit = this.#describe({ files, parents: parent ? [parent] : [], message }, 1);
    return this.#import([...commit, `reset ${ref}\nfrom :1\n`]);
  }

  #import(stream: (string | Buffer)[]): string {
    const input = Buffer.concat([...stream, `reset ${SCRATCH_REF}\n`].map((part) => Buffer.from(part)));
    return git(this.path, ['-c', 'core.fsync=none', 'fast-import', '--quiet', '--force'], input);
  }

  #describe({ files = {}, parents = [], message = 'A commit', timeSeconds }: CommitPlan, mark: number) {
    const time = `${timeSeconds ?? this.#clockSeconds++} +0000`;
    return [
      `reset ${SCRATCH_REF}\ncommit ${SCRATCH_REF}\nmark :${mark}\n`,
      `author Author <author@example.org> ${time}\ncommitter Committer <committer@example.org> ${time}\n`,
      ...data(`${message}\n`),
      ...parents.map((parent, index) => `${index === 0 ? 'from' : 'merge'} ${parent}\n`),
      ...Object.entries(files).flatMap(([path, content]) => describeFile(JSON.stringify(path), content)),
      `\nget-mark :${mark}\n`,
    ];
  }
}

function describeFile(path: string, content: Files[string]) {
  if (content === null) return [`D ${path}\n`];
  if (typeof content === 'object' && 'submodule' in content)
    return [`M 160000 ${content.submodule} ${path}\n`];
  if (typeof content === 'object' && 'symlink' in content) {
    return [`M 120000 inline ${path}\n`, ...data(content.symlink)];
  }
  return [`M ${content.toString().startsWith('#!') ? 100755 : 100644} inline ${path}\n`, ...data(content)];
}

function data(content: string | Buffer) {
  return [`data ${Buffer.byteLength(content)}\n`, content, '\n'];
}
