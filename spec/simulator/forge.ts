import { NO_COMMIT, type Change } from '../../model/change.ts';
import type { Notice } from '../../model/event.ts';
import type { Land, Landing, Report } from '../../model/work/source.ts';

/** The project `far` lies on a second connection. */
export const connectionOf = (project: string) => (project === 'far' ? 'other' : 'forge');

/** One patchset, which is also one commit. The first of the change A is called A, and the next A2. */
export interface Patch {
  id: string;
  change: SimChange;
  number: number;
  /** Its git ancestors that were proposed as changes, nearest first. */
  ancestors: string[];
  /** Names of changes. */
  needs: string[];
  conflicts: string[];
  /** Words that the simulated freezer and the generator act on, such as `broken`. */
  traits: string[];
  wasApproved: boolean;
}

export interface SimChange {
  name: string;
  number: number;
  project: string;
  branch: string;
  patch: Patch;
  approved: boolean;
  state: Change['state'];
  /** Rises whenever anything about it changes. */
  version: number;
  /** Why the forge will not merge it. */
  refusal?: string;
  landedAs?: string;
}

export interface Proposal extends Partial<Pick<Patch, 'needs' | 'conflicts' | 'traits'>> {
  project?: string;
  branch?: string;
  on?: string;
}

/** A commit is the list of the patches that it holds, so equal commits are equal trees. */
export const commitOf = (patches: string[]) => ['root', ...patches].join(' ');
export const patchesIn = (commit: string) => commit.split(' ').slice(1);

export class Forge {
  readonly changes = new Map<string, SimChange>();
  readonly patches = new Map<string, Patch>();
  readonly notices: Notice[] = [];
  readonly onNews = new Set<() => void>();
  /** Whether notices describe their changes, as the local driver's do, or they must be read. */
  describes = true;
  /** Turned off only to see that the checks notice. */
  checksOwnership = true;
  onLanding: (request: Land) => void = () => undefined;
  onReport: (request: Report) => void = () => undefined;

  readonly #tips = new Map<string, string>();
  readonly #markers = new Set<string>();
  #pushCount = 0;

  tip(project: string, branch: string): string {
    return this.#tips.get(`${project} ${branch}`) ?? commitOf([]);
  }

  /** Every patch that is in some branch. */
  merged(): string[] {
    return [...this.#tips.values()].flatMap(patchesIn);
  }

  /** One that says nothing of its files has one that is in no lane, and so has a push. */
  filesOf(id: string): string[] {
    const files = this.patches.get(id)?.traits.flatMap((trait) => /^edits:(.*)/.exec(trait)?.[1] ?? []) ?? [];
    return files.length > 0 ? files : ['README'];
  }

  change(name: string): SimChange {
    const change = this.changes.get(name);
    if (!change) throw new Error(`There is no change ${name}.`);
    return change;
  }

  patchOf({ number, patchset }: { number: number; patchset: number }): Patch {
    return [...this.patches.values()].find(
      (patch) => patch.change.number === number && patch.number === patchset,
    )!;
  }

  propose(
    name: string,
    { project = 'app', branch = 'main', on, needs = [], conflicts = [], traits = [] }: Proposal = {},
  ) {
    const fresh = { name, number: this.changes.size + 1, project, branch, state: 'open', version: 0 };
    const change = this.changes.get(name) ?? (fresh as SimChange);
    const number = (change.patch?.number ?? 0) + 1;
    const parent = on ? this.change(on).patch : undefined;
    const ancestors = parent ? [parent.id, ...parent.ancestors] : [];

    const id = number === 1 ? name : `${name}${number}`;
    change.patch = { id, change, number, ancestors, needs, conflicts, traits, wasApproved: false };
    change.approved = false;
    this.changes.set(name, change);
    this.patches.set(id, change.patch);
    this.emit('change-proposed', change);
  }

  approve(change: SimChange, approved: boolean): void {
    change.approved = approved;
    change.patch.wasApproved ||= approved;
    this.emit(approved ? 'change-approved' : 'change-unapproved', change);
  }

  abandon(change: SimChange): void {
    Object.assign(change, { state: 'abandoned', approved: false });
    this.emit('change-abandoned', change);
  }

  push(project: string, branch: string): void {
    this.#move(project, branch, `${this.tip(project, branch)} push${++this.#pushCount}`);
  }

  tag(project: string, name: string): void {
    this.emitRef(project, `refs/tags/${name}`, NO_COMMIT, this.tip(project, 'main'));
  }

  mergeByHand(change: SimChange): void {
    this.#close(change, this.mergeOnto(this.tip(change.project, change.branch), change.patch));
  }

  mergeOnto(base: string, { id, ancestors }: Patch): string {
    return commitOf([...new Set([...patchesIn(base), ...ancestors.toReversed(), id])]);
  }

  land(request: Land): Landing {
    const { change, number } = this.patchOf(request.change);
    const { base, commit } = request.merge;

    if (change.landedAs === commit) return { outcome: 'merged', commit };
    if (request.onlyLook) return { outcome: 'base-moved' };
    if (change.state !== 'open' || change.patch.number !== number) return { outcome: 'outdated' };
    if (request.change.facts.approved && !change.approved)
      return { outcome: 'refused', reason: 'It is not approved.' };
    if (change.refusal) return { outcome: 'refused', reason: change.refusal };
    if (this.tip(change.project, change.branch) !== base) return { outcome: 'base-moved' };

    // Like the local driver, it merges a batch in one step. A remote forge cannot.
    const batch = (this.describes && request.batch) || [];
    if (!batch.every((step) => this.#isAsTested(step.change))) return { outcome: 'base-moved' };

    for (const [index, step] of [request, ...batch].entries()) {
      const landed = this.patchOf(step.change).change;
      this.onLanding({ ...request, ...step, batch: batch.slice(index) });
      landed.landedAs = step.merge.commit;
      this.#close(landed, step.merge.commit);
    }
    return { outcome: 'merged', commit };
  }

  #isAsTested(tested: Change): boolean {
    const { change, number } = this.patchOf(tested);
    return (
      change.state === 'open' && change.patch.number === number && (change.approved || !tested.facts.approved)
    );
  }

  report(request: Report): void {
    if (!this.#markers.has(request.marker)) this.onReport(request);
    this.#markers.add(request.marker);
  }

  describe({ name, number, project, branch, patch, approved, state, version }: SimChange): Change {
    return {
      connection: connectionOf(project),
      project,
      branch,
      number,
      state,
      label: name,
      patchset: patch.number,
      commit: patch.id,
      ref: `refs/for/${branch}/${name}`,
      subject: name,
      author: 'Author',
      dependsOn: patch.needs,
      ancestors: patch.ancestors,
      facts: { approved, open: state === 'open', merged: state === 'merged', version },
    };
  }

  emit(type: string, change: SimChange): void {
    change.version++;
    const described = this.describe(change);
    const { connection, project, number, commit, branch } = described;
    const notice = { kind: 'change', type, connection, project, number, commit, facts: { branch } } as const;
    this.#notify(this.describes ? { ...notice, change: described } : notice);
  }

  #close(change: SimChange, commit: string): void {
    change.state = 'merged';
    this.emit('change-merged', change);
    this.#move(change.project, change.branch, commit);
  }

  #move(project: string, branch: string, commit: string): void {
    const before = this.tip(project, branch);
    this.#tips.set(`${project} ${branch}`, commit);
    if (commit !== before) this.emitRef(project, `refs/heads/${branch}`, before, commit);
  }

  emitRef(project: string, ref: string, oldCommit: string, newCommit: string): void {
    const connection = connectionOf(project);
    this.#notify({
      kind: 'ref',
      type: 'ref-updated',
      connection,
      project,
      ref,
      oldCommit,
      newCommit,
      facts: { ref },
    });
  }

  /** A poll hands this on as a commit with a new status, and not as a notice. */
  emitStatus(project: string, commit: string): void {
    this.#notify({ kind: 'status', connection: connectionOf(project), commit } as never);
  }

  #notify(notice: Notice): void {
    this.notices.push(notice);
    for (const listener of [...this.onNews]) listener();
  }
}
