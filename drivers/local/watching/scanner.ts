import { approvalOf, APPROVED, PROPOSED, RECHECKS, UNNAMED } from '../../../git/refs/change-refs.ts';
import { BRANCHES } from '../../../git/refs/refs.ts';
import type { Repository } from '../../../git/repository.ts';
import { attemptRead, type Reading } from '../../../model/faults/reading.ts';
import type { Wait } from '../../../model/faults/wait.ts';
import type { Position } from '../../source.ts';
import { LocalDraft } from '../position/draft.ts';
import { refOfKey, type ProjectRef } from '../position/format.ts';
import { isFolder, RepositoryUnavailable } from '../projects.ts';
import { compareNaturally, FOLLOWED, type DirtyRefs } from './dirty-refs.ts';
import { ReadFailures } from './read-failures.ts';
import { SETTLE_MS, type StabilityGuard } from './stability.ts';
import { RefWatcher, type WatchOptions } from './watcher.ts';

/** The pause between scans lasts at least `minimumMs`, and at least `factor` times as long as the scan before it. */
const PAUSES = {
  watched: { minimumMs: 10_000, factor: 200 },
  unwatched: { minimumMs: 500, factor: 20 },
  requested: { minimumMs: 10, factor: 20 },
};
const MAX_BUSY_MS = 10;

export type ScannerOptions = WatchOptions & { readonly stability: StabilityGuard };

/** Compares whole repositories with the position, and marks the refs that differ as dirty. */
export class Scanner {
  readonly #options: ScannerOptions;
  readonly #dirtyRefs: DirtyRefs;
  readonly #watcher: RefWatcher;
  readonly #requested = new Set<string>();
  /** The failures are keyed by project. */
  readonly #unavailable = new ReadFailures();
  /** The time at which each project that has just appeared is to be scanned again. */
  readonly #settling = new Map<string, number>();
  #missingRoot: Wait | undefined;
  #fullScan = { endedAt: -Infinity, tookMs: 0 };
  #requestedScan = { endedAt: -Infinity, tookMs: 0 };
  #busySince = 0;

  constructor(options: ScannerOptions, dirtyRefs: DirtyRefs) {
    this.#options = options;
    this.#dirtyRefs = dirtyRefs;
    this.#watcher = new RefWatcher(options, {
      refTouched: (project, ref) => dirtyRefs.touch(project, ref),
      projectTouched: (project) => this.request(project),
    });
  }

  get msUntilDue(): number {
    return Math.min(this.#fullScanAt, this.#requestedScanAt) - performance.now();
  }

  get waits(): Wait[] {
    return [...(this.#missingRoot ? [this.#missingRoot] : []), ...this.#unavailable.waits];
  }

  /** The projects that the last scans could not read. */
  get unread(): string[] {
    return [...this.#unavailable.projects, ...this.#settling.keys()];
  }

  request(project: string): void {
    this.#requested.add(project);
    this.#dirtyRefs.wake();
  }

  requestAll(): void {
    this.#fullScan = { endedAt: -Infinity, tookMs: 0 };
  }

  async scanIfDue(position: Position): Promise<void> {
    const startedAt = performance.now();
    const full = startedAt >= this.#fullScanAt;
    if (!full && startedAt < this.#requestedScanAt) return;

    const due = [...this.#requested, ...this.#settling.keys(), ...this.#unavailable.dueKeys()];
    const projects = new Map(due.map((project): [string, string[]] => [project, []]));
    this.#requested.clear();
    if (full) {
      this.#watcher.incomplete = false;
      this.#lookAtRoot();
      for (const project of this.#watcher.search()) projects.set(project, []);
    }

    for (const key of position.keys()) {
      const { project, ref } = refOfKey(key) ?? {};
      if (project === undefined || ref === undefined) continue;
      if (!projects.get(project)?.push(ref) && full) projects.set(project, [ref]);
    }
    await this.#scan(projects, new LocalDraft(position));
    this.#options.stability.endFirstScan();

    const scan = { endedAt: performance.now(), tookMs: performance.now() - startedAt };
    if (full) this.#fullScan = scan;
    else this.#requestedScan = scan;
  }

  close(): void {
    this.#watcher.close();
  }

  get #fullScanAt(): number {
    const { minimumMs, factor } =
      this.#watcher.incomplete || this.#missingRoot ? PAUSES.unwatched : PAUSES.watched;
    return this.#fullScan.endedAt + Math.max(minimumMs, factor * this.#fullScan.tookMs);
  }

  get #requestedScanAt(): number {
    const { minimumMs, factor } = PAUSES.requested;
    const restedAt = this.#requestedScan.endedAt + Math.max(minimumMs, factor * this.#requestedScan.tookMs);
    if (this.#requested.size > 0) return restedAt;

    const [settlingAt = Infinity] = this.#settling.values();
    return Math.max(restedAt, Math.min(settlingAt, this.#unavailable.dueAt));
  }

  #lookAtRoot(): void {
    const { root } = this.#options.projects;
    if (isFolder(root)) {
      this.#missingRoot = undefined;
      return;
    }

    const why = `${root} is not a folder. Create it, or correct this connection's root.`;
    this.#options.warn(why);
    this.#missingRoot ??= { what: 'Reading the repositories', why, state: 'waiting', sinceMs: Date.now() };
  }

  /** `projects` maps each project to scan to the refs that the position has for it. */
  async #scan(projects: ReadonlyMap<string, readonly string[]>, known: LocalDraft): Promise<void> {
    const differing: ProjectRef[] = [];

    for (const [project, knownRefs] of projects) {
      const reading = await attemptRead(() => this.#readRefs(project, knownRefs.length > 0));
      this.#recordAvailability(project, reading);

      if (reading.is === 'found') {
        for (const ref of new Set([...reading.value.keys(), ...knownRefs])) {
          if (differs({ project, ref }, reading.value, known)) differing.push({ project, ref });
        }
      }
      await this.#yieldIfBusy();
    }

    // Branches come first, so that a change's events follow those of its target branch.
    const rank = ({ ref }: ProjectRef) => FOLLOWED.findIndex((folder) => ref.startsWith(folder));
    differing.sort(
      (a, b) => rank(a) - rank(b) || compareNaturally(a.ref, b.ref) || compareNaturally(a.project, b.project),
    );
    for (const { project, ref } of differing) this.#dirtyRefs.touch(project, ref);
  }

  #recordAvailability(project: string, reading: Reading<unknown>): void {
    const isSettling = reading.is === 'unknown' && this.#options.stability.isSettling(project);
    this.#settling.delete(project);
    if (isSettling) this.#settling.set(project, performance.now() + SETTLE_MS / 2);
    if (reading.is !== 'unknown' || isSettling) return this.#unavailable.clear(project);

    const why = reading.failure.reason;
    if (!this.#missingRoot)
      this.#options.warn(`The project ${project} cannot be read, and is waited for: ${why}`);
    this.#unavailable.note(project, { what: `Reading ${project}`, why, project });
  }

  /** Only a project that never had a branch can be absent. Any other is at worst unavailable, and that throws. */
  async #readRefs(project: string, isKnown: boolean): Promise<Map<string, string> | undefined> {
    this.#watcher.watchProject(project);
    try {
      return await this.#listRefs(this.#options.stability.confirm(project));
    } catch (error) {
      if (!isKnown && error instanceof RepositoryUnavailable && error.state !== 'settling') return undefined;
      throw error;
    }
  }

  async #listRefs(repository: Repository): Promise<Map<string, string>> {
    const refs = new Map<string, string>();

    for (const folder of FOLLOWED) {
      for (const [ref, id] of repository.eachRef(folder)) {
        refs.set(ref, id);
        if (refs.size % 100 === 0) await this.#yieldIfBusy();
      }
    }
    return refs;
  }

  async #yieldIfBusy(): Promise<void> {
    if (performance.now() - this.#busySince < MAX_BUSY_MS) return;
    await new Promise(setImmediate);
    this.#busySince = performance.now();
  }
}

function differs(at: ProjectRef, actual: ReadonlyMap<string, string>, known: LocalDraft): boolean {
  const { ref } = at;
  if (ref.startsWith(APPROVED)) return !actual.has(PROPOSED + ref.slice(APPROVED.length));
  if (ref.startsWith(RECHECKS) || ref.startsWith(UNNAMED)) return true;
  if (!ref.startsWith(PROPOSED)) return actual.get(ref) !== known.ref(at);

  const change = known.change(at);
  if (!change || actual.get(ref) !== change.commit || !actual.has(BRANCHES + change.branch)) return true;
  if (known.owned.of(change.number)?.commit !== change.commit) return true;
  return change.approved !== (actual.get(approvalOf(ref)) === change.commit);
}
