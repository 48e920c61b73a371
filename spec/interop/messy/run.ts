/** One seed of random git work against a real node. The seed fixes the choices, but real processes keep their own time. */
import { cpSync, existsSync, mkdtempSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';

import { linesOf, makeSite } from '../../e2e/rig.ts';
import { Random } from '../../simulator/random.ts';
import { TestRepository } from '../../support/git.ts';
import type { TestSite } from '../../support/site.ts';
import { until } from '../../support/wait.ts';
import { Authors } from './authors.ts';
import { latest, wronglyKeptOut, wronglyLanded, wronglyPublished } from './checker.ts';

const STEPS = 90;
const MERGE_MODES = ['merge', 'merge-resolve', 'merge-recursive', 'merge-ort'];
const REWRITING_MODES = ['squash-merge', 'cherry-pick', 'rebase'];
const POLICIES = ['plain', 'batches', 'lanes'];
/** The tenant has these from the start, and their repositories come later. */
const LATECOMERS = ['late-1', 'late-2'];

function configuration(modes: string[], policy: string): string {
  const lanes = policy === 'lanes' ? ', lanes: {a: marks/a/, b: marks/b/}' : '';
  const batches = policy === 'batches' ? ', batch-size: 4, batch-wait: 1' : '';
  return `
- queue: {name: all, allow-circular-dependencies: true${batches}}
- job: {name: test, run: test.sh}
- job: {name: publish, run: publish.sh}
- pipeline: {name: release, manager: independent, trigger: {local: [{event: ref-updated, ref: ^refs/tags/}]}}
- project: {name: '^.*$', release: {jobs: [publish]}}
${modes.map((mode) => `- project: {name: ${mode}, merge-mode: ${mode}, queue: all, gate: {jobs: [test]}${lanes}}`).join('\n')}
`;
}

const scripts = (folder: string) => ({
  'test.sh': `while [ -e ${folder}/hold ]; do sleep 0.1; done
    for each in $SLUICE_CHECKOUTS; do git -C $each rev-parse 'HEAD^{tree}' >> ${folder}/passed || exit 1; done`,
  'publish.sh': `echo $ZUUL_PROJECT $ZUUL_REF $(git rev-parse HEAD) $(git cat-file -t $ZUUL_REF) >> ${folder}/published`,
});

export async function runSeed(seed: number) {
  const random = new Random(seed);
  const policy = POLICIES[seed % POLICIES.length]!;
  // Few projects, so that the changes of each get in one another's way.
  const modes = [MERGE_MODES[(seed + 3) % MERGE_MODES.length]!, ...REWRITING_MODES];

  const site = makeSite((folder) => ({
    projects: Object.fromEntries(modes.map((mode) => [mode, { pin: 'old\n' }])),
    config: configuration(modes, policy),
    configFiles: scripts(folder),
  }));
  site.writeTenants({ main: [...modes, ...LATECOMERS] });

  // This runs before the site's folder is removed.
  onTestFinished(({ task }) => {
    if (task.result?.state !== 'fail') return;
    const copy = mkdtempSync(join(tmpdir(), `sluice-messy-${seed}-`));
    cpSync(join(site.folder, 'repos'), join(copy, 'repos'), { recursive: true });
    writeFileSync(join(copy, 'node.log'), site.node?.log ?? '');
    console.error(`The repositories and the node's last log are kept in ${copy}.`);
  });

  const team = new Team(site, modes, random);
  await site.start();
  for (let step = 0; step < STEPS; step++) await team.step();
  await team.finish();

  const projects = team.authors.map(({ project }) => project);
  const passed = policy === 'lanes' ? undefined : new Set(linesOf(site, 'passed'));
  const violations = [
    ...projects.flatMap((project) => [...wronglyLanded(project, passed), ...wronglyKeptOut(project)]),
    ...wronglyPublished(team.tags, linesOf(site, 'published')),
  ];
  return {
    violations,
    merged: projects.flatMap(({ changes }) => changes.filter(({ state }) => state === 'merged')).length,
  };
}

/** The node closes a connection that was idle while git kept this process busy, which fails the next request on it. */
function untilAnswered(ask: () => Promise<unknown>, timeoutMs?: number) {
  return until(() => ask().catch(() => false), timeoutMs);
}

class Team {
  readonly authors: Authors[];
  /** As the job `publish` is to write them. */
  readonly tags: string[] = [];
  readonly #site: TestSite;
  readonly #random: Random;
  readonly #latecomers = [...LATECOMERS];

  constructor(site: TestSite, modes: string[], random: Random) {
    [this.#site, this.#random] = [site, random];
    this.authors = modes.map((mode) => {
      site.repo(mode).git('tag', 'old', 'main');
      const clone = join(site.folder, `clone-${mode}`);
      return new Authors(site.repo(mode).path, mode, clone, random, (event, act) => this.#heard(event, act));
    });
  }

  async step(): Promise<void> {
    const random = this.#random;
    const authors = random.pick(this.authors);
    for (const each of this.authors) each.noticeMerges();

    const all = this.authors.flatMap(({ project }) => project.changes);
    const change = authors.open.length > 0 ? random.pick(authors.open) : undefined;
    const unapproved = authors.open.filter(({ isApproved }) => !isApproved);
    const other = random.chance(0.2) ? random.pick(all.slice(-8)) : undefined;

    await random.weighted<() => unknown>([
      [30, () => authors.propose(other)],
      [unapproved.length > 0 ? 40 : 0, () => authors.approve(random.pick(unapproved))],
      [change ? 18 : 0, () => authors.update(change!, other === change ? undefined : other)],
      [change ? 5 : 0, () => authors.abandon(change!)],
      [5, () => authors.pushToBranch()],
      [4, () => authors.forceBack()],
      [4, () => this.#tag(authors)],
      [9, () => this.#holdTests(!existsSync(join(this.#site.folder, 'hold')))],
      [1.5, () => this.#hide(authors)],
      [1, () => this.#restart()],
      [1, () => this.#addProject()],
    ])();
  }

  /** Approves what is left, and waits until the gate has dealt with it. */
  async finish(): Promise<void> {
    this.#holdTests(false);
    for (const authors of this.authors) {
      for (const change of authors.open.filter(({ isApproved }) => !isApproved))
        await authors.approve(change);
    }

    for (const authors of this.authors) {
      const { name, commit } = latest(await authors.proposeLast());
      const repo = this.#site.repo(authors.project.mode);
      await until(() => repo.note(commit).includes('[gate]'), 180_000).catch(() => {
        throw new Error(`${authors.project.mode}#${name} has had no report.`);
      });
    }
    await untilAnswered(async () => (await this.#site.items()).length === 0, 180_000);
    await this.#awaitReleases();

    for (const authors of this.authors) authors.noticeMerges();
    // Reports follow a little later. Whatever is still wrong at the limit is told by the checker.
    await until(
      () => this.authors.every(({ project }) => wronglyKeptOut(project).length === 0),
      20_000,
    ).catch(() => undefined);
  }

  async #tag(authors: Authors): Promise<void> {
    // Held tests would take every slot of the executor.
    this.#holdTests(false);
    const line = await authors.tag();
    if (line) this.tags.push(line);
    await this.#awaitReleases();
  }

  #awaitReleases() {
    return untilAnswered(
      async () =>
        linesOf(this.#site, 'published').length >= this.tags.length &&
        (await this.#site.items('release')).length === 0,
    );
  }

  /** While tests are held, changes pile up in the gate, and the next steps strike them there. */
  #holdTests(holds: boolean): void {
    const file = join(this.#site.folder, 'hold');
    if (holds) writeFileSync(file, '');
    else rmSync(file, { force: true });
  }

  async #hide({ project: { gitDir, mode } }: Authors): Promise<void> {
    const away = join(this.#site.folder, 'away');
    const isShown = async () =>
      JSON.stringify((await this.#site.get('/api/tenant/main/status')).waits).includes(`Reading ${mode}"`);

    renameSync(gitDir, away);
    await untilAnswered(isShown);
    renameSync(away, gitDir);
    await untilAnswered(async () => !(await isShown()));
  }

  async #restart(): Promise<void> {
    await this.#site.node!.stop(this.#random.pick(['SIGTERM', 'SIGKILL']));
    this.#bringLatecomer();
    await this.#site.start();
  }

  async #addProject(): Promise<void> {
    if (this.#latecomers.length > 0) await this.#heard('project-found', () => this.#bringLatecomer());
  }

  #bringLatecomer(): boolean {
    const name = this.#latecomers.shift();
    if (name) {
      const { path } = new TestRepository(join(this.#site.folder, 'repos'), name);
      this.#site.repo(this.authors[0]!.project.mode).git('push', '--quiet', path, 'main', 'refs/tags/*');
    }
    return name !== undefined;
  }

  async #heard(event: string, act: () => boolean): Promise<boolean> {
    const node = this.#site.node!;
    // What the node has logged so far is read first, so that it does not pass for news.
    await untilAnswered(() => this.#site.get('/api/tenants'));
    const from = node.log.length;
    if (!act()) return false;

    await until(() => new RegExp(`${event}(?![\\w-])`).test(node.log.slice(from)));
    return true;
  }
}
