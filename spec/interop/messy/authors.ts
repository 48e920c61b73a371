/** People at work on one project, with plain git in a clone. They keep the records that the checker reads. */
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

import type { Random } from '../../simulator/random.ts';
import { git } from '../../support/git.ts';
import { latest, movesOf, type Change, type Patchset, type Project, type Work } from './checker.ts';

/** Does something, and if that succeeds waits until Sluice has told of this event. */
export type Heard = (event: string, act: () => boolean) => Promise<boolean>;

export class Authors {
  readonly project: Project;
  readonly #clone: string;
  readonly #random: Random;
  readonly #heard: Heard;
  /** Commits that were once on the branch or in a change. */
  readonly #leftBehind: string[] = [];
  #count = 0;

  /** The project is named after its merge mode. */
  constructor(gitDir: string, mode: string, clone: string, random: Random, heard: Heard) {
    this.project = { gitDir, mode, work: new Map(), changes: [] };
    [this.#clone, this.#random, this.#heard] = [clone, random, heard];

    git(gitDir, ['clone', '--quiet', '.', clone]);
    // Its reflog then begins with the commit that the branch has now.
    git(gitDir, ['config', 'core.logAllRefUpdates', 'always']);
    git(gitDir, ['config', 'gc.auto', '0']);
    const start = this.#commitOn(this.#tip(), {});
    this.#git('push', '--quiet', 'origin', `${start}:refs/heads/main`);
  }

  get open(): Change[] {
    return this.project.changes.filter(({ state }) => state === 'open');
  }

  /** A change whose ref has gone, and that nobody abandoned, has merged. */
  noticeMerges(): void {
    if (!this.open.some(({ isApproved }) => isApproved)) return;

    const refs = git(this.project.gitDir, ['for-each-ref', '--format=%(refname)', 'refs/for']).split('\n');
    for (const change of this.open.filter((one) => !refs.includes(this.#refOf('for', one)))) {
      change.state = 'merged';
      latest(change).lastMove = movesOf(this.project).length;
      this.#leftBehind.push(latest(change).commit);
    }
  }

  /** On the branch, on another change or a part of it, or on something that has gone. */
  async propose(dependsOn?: Change, base = this.#someBase()): Promise<Change> {
    const change: Change = { project: this.project, patchsets: [], state: 'open', isApproved: false };
    await this.#push(change, `c${++this.#count}`, this.#someWork(base, dependsOn), dependsOn);
    this.project.changes.push(change);
    return change;
  }

  /** A change that cannot fail, so that its merge shows that the gate has got this far. */
  async proposeLast(): Promise<Change> {
    const change: Change = { project: this.project, patchsets: [], state: 'open', isApproved: false };
    await this.#push(change, 'last', this.#commitOn(this.#tip(), {}));
    this.project.changes.push(change);
    await this.approve(change);
    return change;
  }

  async update(change: Change, dependsOn?: Change): Promise<void> {
    const { name, commit } = latest(change);
    const next = this.#random.weighted<() => string | undefined>([
      [3, () => this.#someWork(`${commit}^`, dependsOn)],
      [2, () => this.#someWork(commit, dependsOn)],
      [2, () => this.#someWork(this.#tip(), dependsOn)],
      [3, () => this.#mergeOfBranch(commit, dependsOn)],
    ])();
    if (next && (await this.#push(change, name, next, dependsOn))) this.#leftBehind.push(commit);
  }

  async approve(change: Change): Promise<void> {
    const patchset = latest(change);
    patchset.firstMove ??= movesOf(this.project).length;
    change.isApproved = true;
    await this.#heard(this.#event('change-approved', patchset.name), () =>
      this.#tryGit(
        'push',
        '--quiet',
        '--force',
        'origin',
        `${patchset.commit}:${this.#refOf('approved', change)}`,
      ),
    );
  }

  async abandon(change: Change): Promise<void> {
    const { name, commit } = latest(change);
    if (
      !(await this.#heard(this.#event('change-abandoned', name), () =>
        this.#swap(this.#refOf('for', change), commit, ''),
      ))
    )
      return;

    change.state = 'abandoned';
    this.#leftBehind.push(commit);
  }

  async pushToBranch(): Promise<void> {
    const tip = this.#tip();
    await this.#moveBranch(tip, this.#commitOn(tip, { pins: this.#random.chance(0.3) }));
  }

  async forceBack(): Promise<void> {
    const tip = this.#tip();
    // The first two commits hold the project's configuration.
    const earlier = this.#git('rev-list', '--first-parent', '--max-count=5', tip).split('\n').slice(1, -1);
    if (earlier.length === 0 || !(await this.#moveBranch(tip, this.#random.pick(earlier)))) return;
    this.#leftBehind.push(tip);

    // The event that was heard may have been of a merge. That of a new branch comes after both.
    const fence = `refs/heads/fence-${++this.#count}`;
    await this.#heard(`ref-updated: ${this.project.mode} ${fence}`, () => this.#swap(fence, '', tip));
  }

  /** Creates a tag or forces it elsewhere. Gives the line that its job is to write, unless the commit is the same. */
  async tag(): Promise<string | undefined> {
    const [ref, tip] = [`refs/tags/v${this.#random.between(1, 4)}`, this.#tip()];
    const isAnnotated = this.#random.chance(0.5);
    if (git(this.project.gitDir, ['for-each-ref', '--points-at', tip, ref]) !== '') return undefined;

    this.#git(
      'tag',
      '--force',
      ...(isAnnotated ? ['-a', '-m', 'Release'] : []),
      ref.slice('refs/tags/'.length),
      tip,
    );
    await this.#heard(`ref-updated: ${this.project.mode} ${ref}`, () =>
      this.#tryGit('push', '--quiet', '--force', 'origin', ref),
    );
    return `${this.project.mode} ${ref} ${tip} ${isAnnotated ? 'tag' : 'commit'}`;
  }

  #moveBranch(from: string, to: string): Promise<boolean> {
    const event = `ref-updated: ${this.project.mode} refs/heads/main`;
    return this.#heard(event, () => this.#swap('refs/heads/main', from, to));
  }

  async #push(change: Change, name: string, commit: string, dependsOn?: Change): Promise<boolean> {
    const ownedBefore = this.#owned(change, commit);
    const before = change.patchsets.at(-1)?.commit ?? '';
    if (
      !(await this.#heard(this.#event('change-proposed', name), () =>
        this.#swap(`refs/for/main/${name}`, before, commit),
      ))
    )
      return false;

    const ownedAfter = this.#owned(change, commit);
    const patchset: Patchset = {
      name,
      commit,
      dependsOn,
      surelyOwns: ownedBefore.filter((id) => ownedAfter.includes(id)),
      mayOwn: [...new Set([...ownedBefore, ...ownedAfter])],
    };
    change.patchsets.push(patchset);
    change.isApproved = false;
    return true;
  }

  /** What the branch lacks, less what another open change has owned, unless this one had it before. */
  #owned(change: Change, commit: string): string[] {
    this.noticeMerges();
    const everOwned = ({ patchsets }: Change) => patchsets.flatMap(({ surelyOwns }) => surelyOwns);
    const others = this.open.filter((other) => other !== change);
    const theirs = [
      ...others.map((other) => latest(other).commit),
      ...others.flatMap(everOwned).filter((id) => !everOwned(change).includes(id)),
    ];

    const lacking = this.#git('rev-list', commit, '--not', this.#tip()).split('\n');
    const below = theirs.filter((id) => lacking.includes(id));
    return this.#git('rev-list', commit, '--not', 'origin/main', ...below).split('\n');
  }

  #someBase(): string {
    const patchsets = this.open.flatMap((change) => change.patchsets);
    const pickOr = (commits: string[]) => () =>
      commits.length > 0 ? this.#random.pick(commits) : this.#tip();

    return this.#random.weighted([
      [5, () => this.#tip()],
      [5, pickOr(this.open.map((change) => latest(change).commit))],
      [1, pickOr(patchsets.flatMap(({ mayOwn }) => mayOwn))],
      [2, pickOr(this.#leftBehind.slice(-4))],
    ])();
  }

  #someWork(base: string, dependsOn?: Change): string {
    const random = this.#random;
    let tip = this.#git('rev-parse', base);

    if (random.chance(0.2)) {
      // An edit and its revert, while others may land the same edit for good.
      const pin = this.#git('show', `${tip}:pin`);
      tip = this.#commitOn(this.#commitOn(tip, { pins: true }), { pins: true }, pin);
    }
    for (
      let left = random.weighted([
        [12, 0],
        [6, 1],
        [2, 2],
        [1, 27],
      ]);
      left > 0;
      left--
    )
      tip = this.#commitOn(tip, {});

    const marks = this.#git('ls-tree', '-r', '--name-only', tip, 'marks').split('\n');
    const work = {
      pins: random.chance(0.2),
      removes: random.chance(0.25) ? random.pick(marks) || undefined : undefined,
    };
    return this.#commitOn(tip, work, undefined, dependsOn);
  }

  /** Nothing, if the change has all of the branch. Now and then there is an edit in the merge commit itself. */
  #mergeOfBranch(commit: string, dependsOn?: Change): string | undefined {
    const tip = this.#tip();
    if (this.#git('rev-list', '-1', tip, `^${commit}`) === '') return undefined;

    this.#git('checkout', '--quiet', '--detach', commit);
    if (!this.#tryGit('merge', '--quiet', '--no-ff', '--no-commit', '-X', 'theirs', tip)) {
      this.#git('merge', '--abort');
      return undefined;
    }
    return this.#commit(this.#random.chance(0.3) ? { adds: this.#newMark() } : {}, dependsOn);
  }

  #commitOn(parent: string, work: Work, pin = 'fixed', dependsOn?: Change): string {
    this.#git('checkout', '--quiet', '--detach', parent);
    if (work.pins)
      writeFileSync(join(this.#clone, 'pin'), `${this.#random.chance(0.2) ? this.#count : pin}\n`);
    return this.#commit({ ...work, adds: this.#newMark() }, dependsOn);
  }

  #commit(work: Work, dependsOn?: Change): string {
    for (const lane of ['a', 'b']) mkdirSync(join(this.#clone, 'marks', lane), { recursive: true });
    if (work.adds) writeFileSync(join(this.#clone, work.adds), `${work.adds}\n`);
    if (work.removes) rmSync(join(this.#clone, work.removes));

    const footer = dependsOn ? `\n\nDepends-On: ${dependsOn.project.mode}#${latest(dependsOn).name}` : '';
    this.#git('add', '--all');
    this.#git('commit', '--quiet', '--allow-empty', '-m', `Work ${++this.#count}${footer}`);

    const commit = this.#git('rev-parse', 'HEAD');
    this.project.work.set(commit, work);
    return commit;
  }

  /** Its text is unlike any other's, so that git takes no revert for a rename. */
  #newMark(): string {
    return `marks/${this.#random.pick(['a', 'b'])}/${++this.#count}`;
  }

  #tip(): string {
    this.#git('fetch', '--quiet', '--no-tags', 'origin', '+refs/heads/main:refs/remotes/origin/main');
    return this.#git('rev-parse', 'origin/main');
  }

  /** Fails if Sluice has moved the ref first. */
  #swap(ref: string, from: string, to: string): boolean {
    return this.#tryGit('push', '--quiet', `--force-with-lease=${ref}:${from}`, 'origin', `${to}:${ref}`);
  }

  #refOf(folder: string, change: Change): string {
    return `refs/${folder}/main/${latest(change).name}`;
  }

  #event(type: string, name: string): string {
    return `${type}: ${this.project.mode}#${name}`;
  }

  #git(...args: string[]): string {
    return git(this.#clone, args);
  }

  #tryGit(...args: string[]): boolean {
    try {
      this.#git(...args);
      return true;
    } catch {
      return false;
    }
  }
}
