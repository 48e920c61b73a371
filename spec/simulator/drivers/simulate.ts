/** People work at a forge while things go wrong. What is then on the branch, and what was released, is checked. */
import type { Proposed } from '../../forges/forge.ts';
import { faultsFor, poison, stopsPeople } from './faults.ts';
import type { DriverWorld } from './world.ts';

const STEPS = 30;
const MAX_ROUNDS_TO_DRAIN = 120;

/** Every commit adds one file of its own, so the files of a branch say which commits it has. */
interface Work {
  proposed: Proposed;
  file: string;
  /** The files of the commits below its own that were not on the branch. */
  below: string[];
  isApproved?: boolean;
  isAbandoned?: boolean;
  isPoisoned?: boolean;
}

export class DriverSimulation {
  /** The script's steps, and indented under them the site's log. */
  readonly transcript: string[];
  readonly #world: DriverWorld;
  readonly #changes: Work[] = [];
  /** The files that some approval has covered. */
  readonly #covered = new Set(['README']);
  readonly #tags: string[] = [];
  #fault: { name: string; mend(): unknown } | undefined;
  #count = 0;

  constructor(world: DriverWorld) {
    this.#world = world;
    this.transcript = world.transcript;
    world.fails = ({ subject, pipeline }) =>
      pipeline === 'gate' &&
      this.#changes.some(
        ({ proposed, file }) => file.startsWith('bad') && proposed.commit === subject.change?.commit,
      );
  }

  async run(): Promise<void> {
    const { forge, clock, random, weather } = this.#world;
    for (const name of ['old-1', 'old-2']) forge.repo().git('tag', name, 'main');
    await this.#world.start();
    await clock.run(20_000);

    Object.assign(weather, { maxDelayMs: 20, repeats: 0.03 });
    if (forge.driver !== 'local') this.#poisonOne();

    for (let count = 0; count < STEPS; count++) {
      await this.#step();
      await forge.webhooks;
      await clock.run(random.between(0, random.pick([100, 3000, 15_000])));
    }

    this.#mend();
    for (let round = 0; round < MAX_ROUNDS_TO_DRAIN && this.#owed().length > 0; round++)
      await clock.run(5000);
    // Whatever would be announced again has had the time for that.
    await clock.run(30_000);
    this.#check();
  }

  async #step(): Promise<void> {
    const { random } = this.#world;
    if (this.#fault && (stopsPeople(this.#fault.name) || random.chance(0.4))) return this.#mend();

    const branch = this.#branchFiles();
    const open = this.#changes.filter(
      ({ file, isAbandoned, isPoisoned }) => !isAbandoned && !isPoisoned && !branch.includes(file),
    );
    const unapproved = open.filter(({ isApproved }) => !isApproved);
    const some = (works: Work[], act: (work: Work) => void) => () =>
      works.length > 0 && act(random.pick(works));

    await random.weighted<() => unknown>([
      [6, () => this.#approve(this.#propose(random.chance(0.15) ? 'bad' : 'good'))],
      [3, () => this.#propose('good')],
      [4, some(unapproved, (lower) => this.#stackOn(lower))],
      [3, some(unapproved, (work) => this.#approve(work))],
      [1, some(unapproved, (work) => this.#abandon(work))],
      [3, () => this.#tag()],
      [2, () => (this.transcript.push('restart'), this.#world.restart())],
      [this.#fault ? 0 : 8, () => this.#break()],
    ])();
  }

  #propose(kind: string, lower?: Work): Work {
    const file = `${kind}-${++this.#count}`;
    const proposed = this.#world.forge.propose({ [file]: '' }, { parent: lower?.proposed.commit });
    const work = { proposed, file, below: lower ? [lower.file, ...lower.below] : [] };

    this.transcript.push(`propose ${file} as ${proposed.number}${lower ? ` on ${lower.file}` : ''}`);
    this.#changes.push(work);
    return work;
  }

  /** The lower change is often amended before the upper one is approved, so that nobody approves its first commit. */
  async #stackOn(lower: Work): Promise<void> {
    const { forge, random, clock } = this.#world;
    const upper = this.#propose('good', lower);
    await clock.run(random.pick([0, 5000]));

    // The local driver can know only a commit that it has seen proposed.
    if (!this.#fault && random.chance(0.7)) {
      await clock.run(20_000);
      this.transcript.push(`amend ${lower.file}`);
      Object.assign(lower, { file: `good-${++this.#count}`, below: [] });
      forge.update(lower.proposed, { [lower.file]: '' });
    }
    this.#approve(upper);
  }

  #approve(work: Work): void {
    const { forge } = this.#world;
    this.transcript.push(`approve ${work.file}`);
    forge.approve(work.proposed);
    work.isApproved = true;

    // The reviewer of a pull request is shown all that its branch lacks.
    const isShownAll = ['github', 'gitlab'].includes(forge.driver);
    for (const file of [work.file, ...(isShownAll ? work.below : [])]) this.#covered.add(file);
  }

  #abandon(work: Work): void {
    this.transcript.push(`abandon ${work.file}`);
    this.#world.forge.abandon(work.proposed);
    work.isAbandoned = true;
  }

  #tag(): void {
    this.#tags.push(`v${++this.#count}`);
    this.transcript.push(`tag ${this.#tags.at(-1)}`);
    this.#world.forge.tag(this.#tags.at(-1)!);
  }

  #poisonOne(): void {
    const work = Object.assign(this.#propose('poisoned'), { isPoisoned: true });
    poison(this.#world.forge, work.proposed);
    this.#approve(work);
  }

  #break(): void {
    const [name, fault] = this.#world.random.pick(Object.entries(faultsFor(this.#world.forge.driver)));
    this.transcript.push(`suffer ${name}`);
    this.#fault = { name, mend: fault(this.#world) };
  }

  #mend(): void {
    this.transcript.push('mend');
    this.#fault?.mend();
    this.#fault = undefined;
  }

  #branchFiles(): string[] {
    return this.#world.forge.repo().paths('main');
  }

  #releases(): string[] {
    const byBuildset = this.#world.passed
      .filter(({ pipeline }) => pipeline === 'tagged')
      .map(({ buildset, subject }) => [buildset, subject.update.ref.replace('refs/tags/', '')] as const);
    return [...new Map(byBuildset).values()];
  }

  /** What no fault may have cost: the merge or the failure of each change that stands alone, and each release. */
  #owed(): string[] {
    const [branch, releases] = [this.#branchFiles(), this.#releases()];

    const unanswered = this.#changes.filter(({ proposed, file, below, isApproved, isPoisoned }) => {
      if (!isApproved || isPoisoned || below.length > 0) return false;
      const verdict = file.startsWith('bad') ? /\[gate\] Build failed/ : /\[gate\] Build succeeded/;
      const isReported = this.#world.forge.reports(proposed).some((text) => verdict.test(text));
      return !isReported || branch.includes(file) === file.startsWith('bad');
    });
    return [...unanswered.map(({ file }) => file), ...this.#tags.filter((tag) => !releases.includes(tag))];
  }

  #check(): void {
    const { forge, passed } = this.#world;
    const expect = (found: unknown[], breach: string) => {
      if (found.length > 0) throw new Error(`${breach}: ${found.join(', ')}.`);
    };

    const tested = passed.filter(({ pipeline }) => pipeline === 'gate').map(({ merge }) => merge.tree);
    const [, ...landed] = forge
      .repo()
      .git('log', '--first-parent', '--reverse', '--format=%T', 'main')
      .split('\n');
    const releases = this.#releases();

    expect(
      this.#branchFiles().filter((file) => !this.#covered.has(file)),
      'Only approved commits land',
    );
    expect(
      landed.slice(-1).filter((tree) => !tested.includes(tree)),
      'What lands is what was tested',
    );
    expect(this.#owed(), 'A passing fault drops nothing');
    expect(
      releases.filter((tag, index) => !this.#tags.includes(tag) || releases.indexOf(tag) !== index),
      'Nothing old is announced as new',
    );
    expect(
      this.#changes
        .filter(
          ({ proposed }) =>
            forge.reports(proposed).filter((text) => text.includes('[gate] Build succeeded')).length > 1,
        )
        .map(({ file }) => file),
      'An event takes effect once',
    );
  }
}
