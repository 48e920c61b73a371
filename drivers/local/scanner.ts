import { BRANCHES } from '../../git/refs.ts';
import { messageOf } from '../../model/errors.ts';
import type { Position } from '../source.ts';
import { FOLLOWED, naturally, type Agenda } from './agenda.ts';
import type { Complain } from './complaints.ts';
import { Draft, refOfKey, type ProjectRef } from './position.ts';
import type { Projects } from './projects.ts';
import { approvalOf, APPROVED, PROPOSED, RECHECKS } from './refs.ts';
import { Watcher, type WatchFolder } from './watcher.ts';

/** A pause lasts at least its minimum, and at least this many times as long as the scan before it. */
const PAUSES = {
  watched: { minimumMs: 10_000, factor: 200 },
  unwatched: { minimumMs: 500, factor: 20 },
  requested: { minimumMs: 10, factor: 20 },
};
const MAX_BUSY_MS = 10;

/** Compares whole repositories with the position, and puts what differs on the agenda. */
export class Scanner {
  readonly #projects: Projects;
  readonly #agenda: Agenda;
  readonly #complain: Complain;
  readonly #watcher: Watcher;
  readonly #requested = new Set<string>();
  #fullScan = { endedAt: -Infinity, tookMs: 0 };
  #requestedScan = { endedAt: -Infinity, tookMs: 0 };
  #busySince = 0;

  constructor(projects: Projects, agenda: Agenda, complain: Complain, watchFolder?: WatchFolder) {
    const listener = {
      refTouched: (project: string, ref: string) => agenda.touch(project, ref),
      projectTouched: (project: string) => this.request(project),
    };
    this.#projects = projects;
    this.#agenda = agenda;
    this.#complain = complain;
    this.#watcher = new Watcher(projects, listener, complain, watchFolder);
  }

  get msUntilDue(): number {
    return Math.min(this.#fullScanAt, this.#requestedScanAt) - performance.now();
  }

  request(project: string): void {
    this.#requested.add(project);
    this.#agenda.stir();
  }

  requestAll(): void {
    this.#fullScan = { endedAt: -Infinity, tookMs: 0 };
  }

  async scanIfDue(position: Position): Promise<void> {
    const startedAt = performance.now();
    const full = startedAt >= this.#fullScanAt;
    if (!full && startedAt < this.#requestedScanAt) return;

    const projects = new Map([...this.#requested].map((project): [string, string[]] => [project, []]));
    this.#requested.clear();
    if (full) {
      this.#watcher.incomplete = false;
      for (const project of this.#watcher.search()) projects.set(project, []);
    }

    for (const key of position.keys()) {
      const { project, ref } = refOfKey(key) ?? {};
      if (project === undefined || ref === undefined) continue;
      if (!projects.get(project)?.push(ref) && full) projects.set(project, [ref]);
    }
    await this.#scan(projects, new Draft(position));

    const scan = { endedAt: performance.now(), tookMs: performance.now() - startedAt };
    if (full) this.#fullScan = scan;
    else this.#requestedScan = scan;
  }

  close(): void {
    this.#watcher.close();
  }

  get #fullScanAt(): number {
    const { minimumMs, factor } = this.#watcher.incomplete ? PAUSES.unwatched : PAUSES.watched;
    return this.#fullScan.endedAt + Math.max(minimumMs, factor * this.#fullScan.tookMs);
  }

  get #requestedScanAt(): number {
    if (this.#requested.size === 0) return Infinity;

    const { minimumMs, factor } = PAUSES.requested;
    return this.#requestedScan.endedAt + Math.max(minimumMs, factor * this.#requestedScan.tookMs);
  }

  /** Takes the refs that the position has, by project. */
  async #scan(projects: ReadonlyMap<string, readonly string[]>, known: Draft): Promise<void> {
    const differing: ProjectRef[] = [];

    for (const [project, knownRefs] of projects) {
      try {
        this.#watcher.watchProject(project);
        const actual = await this.#readRefs(project);

        for (const ref of new Set([...actual.keys(), ...knownRefs])) {
          if (differs({ project, ref }, actual, known)) differing.push({ project, ref });
        }
      } catch (error) {
        this.#complain(`The project ${project} cannot be read: ${messageOf(error)}`);
      }
      await this.#breathe();
    }

    // Branches come first, so that a change's events follow those of the branch that it is for.
    const rank = ({ ref }: ProjectRef) => FOLLOWED.findIndex((folder) => ref.startsWith(folder));
    differing.sort((a, b) => rank(a) - rank(b) || naturally(a.ref, b.ref) || naturally(a.project, b.project));
    for (const { project, ref } of differing) this.#agenda.touch(project, ref);
  }

  async #readRefs(project: string): Promise<Map<string, string>> {
    const repository = this.#projects.find(project);
    const refs = new Map<string, string>();

    for (const folder of FOLLOWED) {
      for (const [ref, id] of repository?.eachRef(folder) ?? []) {
        refs.set(ref, id);
        if (refs.size % 100 === 0) await this.#breathe();
      }
    }
    return refs;
  }

  async #breathe(): Promise<void> {
    if (performance.now() - this.#busySince < MAX_BUSY_MS) return;
    await new Promise(setImmediate);
    this.#busySince = performance.now();
  }
}

function differs(at: ProjectRef, actual: ReadonlyMap<string, string>, known: Draft): boolean {
  const { ref } = at;
  if (ref.startsWith(APPROVED)) return false;
  if (ref.startsWith(RECHECKS)) return true;
  if (!ref.startsWith(PROPOSED)) return actual.get(ref) !== known.ref(at);

  const change = known.change(at);
  if (!change || actual.get(ref) !== change.commit || !actual.has(BRANCHES + change.branch)) return true;
  return change.approved !== (actual.get(approvalOf(ref)) === change.commit);
}
