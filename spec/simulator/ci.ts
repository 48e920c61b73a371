/** Another CI on the simulated forge. It builds each test branch, and posts statuses when a step of the script says. */
import type { CiState, CiStatus } from '../../model/builds/external.ts';
import { NO_COMMIT } from '../../model/change.ts';
import { UserError } from '../../model/faults/errors.ts';
import type { Clock } from './clock.ts';
import { patchesIn, type Forge } from './forge.ts';

export const CI_ACCOUNT = 'ci-bot';

export interface CiSetup {
  /** What each run posts. */
  statuses?: string[];
  /** As on GitLab, a status names its branch. Otherwise the CI builds only the branches that name its project. */
  namesBranches?: boolean;
}

/** How a status reaches the forge and Sluice: in a while, twice, before its own `pending`, with no webhook, or never. */
export type Manner = 'late' | 'twice' | 'reversed' | 'unheard' | 'never';

export interface CiRun {
  /** Such as `ci for B`, after the last patch of its commit. */
  name: string;
  project: string;
  branch: string;
  commit: string;
  link: string;
  /** The commit of each project that had the branch when the run began. */
  checkouts: Map<string, string>;
  sees: string[];
  state: 'running' | 'ended';
  /** The statuses that it has posted as passed. */
  passed: Set<string>;
}

const LATE_MS = 20_000;

export class SimCi {
  /** The commit of each test branch, by project and name. */
  readonly branches = new Map<string, string>();
  readonly runs: CiRun[] = [];
  /** Branches that the forge will not delete. */
  isProtected = false;
  onPush: (project: string, commit: string) => void = () => undefined;
  /** How many times statuses have been read. */
  readings = 0;

  readonly #statuses = new Map<string, CiStatus[]>();
  readonly #world: { forge: Forge; clock: Clock; observe(line: string): void };
  readonly #setup: CiSetup;

  constructor(world, setup: CiSetup = {}) {
    this.#world = world;
    this.#setup = setup;
  }

  /** What the real worker needs of a source. */
  get source() {
    const ci = {
      statuses: async (project, commit) => (
        this.readings++,
        this.#statuses.get(`${project} ${commit}`) ?? []
      ),
      createBranch: async (project, branch, commit) => this.#create(project, branch, commit),
      deleteBranches: async (project, branches) =>
        branches.forEach((branch) => this.#delete(project, branch)),
      cancelRuns: async (project, branch) => this.#cancel(project, branch),
    };
    const tip = async (project, branch) =>
      branch === 'main' ? this.#world.forge.tip(project, branch) : undefined;
    return { ci, tip, landsTestedCommit: true, repository: async () => ({ peel: async (id) => id }) };
  }

  running(name?: string): CiRun[] {
    return this.runs.filter((run) => run.state === 'running' && run.name === (name ?? run.name));
  }

  /** Posts a state for some of a run's statuses. The run ends when it posts a result for all of them. */
  finish(run: CiRun, state: CiState, manner?: Manner, only?: string[]): void {
    const { project, commit, link } = run;
    const branch = this.#setup.namesBranches ? run.branch : undefined;
    if (!only) run.state = 'ended';

    for (const name of only ?? this.#setup.statuses ?? ['tests']) {
      const post = (state: CiState) => {
        if (['success', 'skipped'].includes(state)) run.passed.add(name);
        this.post(project, commit, { name, state, link, branch }, manner !== 'unheard');
      };

      if (manner === 'late') this.#world.clock.after(LATE_MS, () => post(state), true);
      else if (manner !== 'never') post(state);
      if (manner === 'twice') this.#world.clock.after(LATE_MS, () => post(state), true);
      if (manner === 'reversed') post('pending');
    }
  }

  post(
    project: string,
    commit: string,
    status: Omit<CiStatus, 'id' | 'by'> & { by?: string },
    isHeard = true,
  ): void {
    const earlier = this.#statuses.get(`${project} ${commit}`) ?? [];
    const added = { ...status, id: String(earlier.length), by: status.by ?? CI_ACCOUNT };
    this.#statuses.set(`${project} ${commit}`, [...earlier, added]);
    if (isHeard) this.#world.forge.emitStatus(project, commit);
  }

  /** Stands for a run on a commit that was on no test branch, such as a pull request's. */
  postFromElsewhere(project: string, commit: string, name: string, state: CiState, by = CI_ACCOUNT): void {
    const passed = new Set(state === 'success' && by === CI_ACCOUNT ? [name] : []);
    this.runs.push({ project, commit, passed, sees: [], state: 'ended' } as never);
    this.post(project, commit, { name, state, by });
  }

  claim({ project, commit }: CiRun): void {
    for (const name of this.#setup.statuses ?? ['tests'])
      this.post(project, commit, { name, state: 'success', by: 'stranger' });
  }

  /** Puts a branch back, as a push does that arrives after its deletion. */
  revive(run: CiRun): void {
    this.branches.set(`${run.project} ${run.branch}`, run.commit);
  }

  #create(project: string, branch: string, commit: string): string {
    const key = `${project} ${branch}`;
    if (this.branches.has(key)) return this.branches.get(key)!;

    this.branches.set(key, commit);
    this.onPush(project, commit);
    this.#world.observe(`push ${describe(project, branch, commit)}`);
    this.#world.forge.emitRef(project, `refs/heads/${branch}`, NO_COMMIT, commit);

    if (this.#setup.namesBranches || branch.split(/[/.]/).includes(project))
      this.#start(project, branch, commit);
    return commit;
  }

  #start(project: string, branch: string, commit: string): void {
    const siblings = [...this.branches].filter(([key]) => key.endsWith(` ${branch}`));
    const checkouts = new Map(siblings.map(([key, tip]) => [key.split(' ')[0]!, tip]));

    this.runs.push({
      name: `ci for ${patchesIn(commit).at(-1)}`,
      project,
      branch,
      commit,
      link: `https://ci.test/${this.runs.filter(({ branch }) => branch).length + 1}`,
      checkouts,
      get sees() {
        return [...checkouts.values()].flatMap(patchesIn);
      },
      state: 'running',
      passed: new Set(),
    });

    // The projects of a cycle are pushed side by side, and the CI waits for the ones that it needs.
    for (const run of this.running().filter((other) => other.branch === branch))
      run.checkouts.set(project, commit);
  }

  #delete(project: string, branch: string): void {
    const commit = this.branches.get(`${project} ${branch}`);
    if (commit === undefined) return;
    if (this.isProtected) throw new UserError('The branch is protected.');

    this.branches.delete(`${project} ${branch}`);
    this.#world.observe(`delete ${describe(project, branch, commit)}`);
    this.#world.forge.emitRef(project, `refs/heads/${branch}`, commit, NO_COMMIT);
  }

  #cancel(project: string, branch: string): void {
    for (const run of this.running().filter((one) => one.project === project && one.branch === branch)) {
      this.#world.observe(`cancel ${run.name}`);
      this.finish(run, 'cancelled');
    }
  }
}

/** Leaves the random part out of a branch's name. */
export function withoutIds(text: string): string {
  return text.replace(/(sluice\/[\w.-]+)\.[0-9a-f]{18}/g, '$1');
}

function describe(project: string, branch: string, commit: string): string {
  return `${withoutIds(branch)} in ${project}: ${patchesIn(commit).join(' ') || 'its tip'}`;
}
