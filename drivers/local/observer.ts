import { LANDINGS, PROPOSED, RECHECKS, UNNAMED } from '../../git/refs/change-refs.ts';
import { TAGS } from '../../git/refs/refs.ts';
import type { Repository } from '../../git/repository.ts';
import type { Change } from '../../model/change.ts';
import { messageOf } from '../../model/faults/errors.ts';
import type { Wait } from '../../model/faults/wait.ts';
import type { PollResult, Position } from '../source.ts';
import { ensureBaseline } from './events/baseline.ts';
import type { Examination } from './events/examination.ts';
import { examineChange, examineRecheck } from './events/examine-change.ts';
import { examineLandings } from './events/examine-landings.ts';
import { examineRef } from './events/examine-ref.ts';
import { examineParked } from './events/examine-unnamed.ts';
import { lookUp } from './events/look-up.ts';
import { LocalDraft } from './position/draft.ts';
import { keyOf, projectsIn, type ProjectRef } from './position/format.ts';
import { RepositoryUnavailable } from './projects.ts';
import { RefCleaner } from './ref-cleaner.ts';
import { DirtyRefs } from './watching/dirty-refs.ts';
import { ReadFailures } from './watching/read-failures.ts';
import { Scanner, type ScannerOptions } from './watching/scanner.ts';

const POSTPONED_MS = 20;

type ObserverOptions = ScannerOptions & { readonly connection: string };

/** The state of one pass through the dirty refs. */
interface Pass {
  readonly draft: LocalDraft;
  /** The projects with a ref that this pass could not finish examining. */
  readonly behind: Set<string>;
  /** The results of `pendingProposals`, by project and branch. */
  readonly proposals: Map<string, Set<string>>;
  postponements: number;
}

/** Finds out what has happened in a connection's repositories after a position. One poll runs at a time. */
export class LocalObserver {
  readonly #options: ObserverOptions;
  readonly #dirtyRefs = new DirtyRefs();
  readonly #scanner: Scanner;
  readonly #cleaner: RefCleaner;
  /** The failures are keyed by `keyOf` of the dirty ref. */
  readonly #unreadableRefs = new ReadFailures();
  #position: Position = new Map();
  /** The projects that the last answer reported as unread. */
  #unread: readonly string[] | undefined;
  #hasJustStarted = true;
  #closed = false;

  constructor(options: ObserverOptions) {
    this.#options = options;
    this.#scanner = new Scanner(options, this.#dirtyRefs);
    this.#cleaner = new RefCleaner(options.warn);
  }

  /** The position of the last poll on this node, which may be behind the connection's. */
  get position(): Position {
    return this.#position;
  }

  get waits(): Wait[] {
    const { connection } = this.#options;
    return [...this.#scanner.waits, ...this.#unreadableRefs.waits].map((wait) => ({ ...wait, connection }));
  }

  async poll(position: Position, signal: AbortSignal): Promise<PollResult> {
    // The dirty refs are valid for one position object as it is patched. A different object needs a full scan.
    if (position !== this.#position) this.#scanner.requestAll();
    this.#position = position;
    this.#unread ??= projectsIn(position);

    while (!signal.aborted && !this.#closed) {
      await this.#scanner.scanIfDue(position);
      const { draft, behind, postponements } = await this.#examineDirtyRefs(position);
      if (!draft.full) this.#hasJustStarted = false;

      const unread = new Set([...behind, ...this.#scanner.unread, ...this.#unreadableRefs.projects]);
      const hasCaughtUp = this.#unread.some((project) => !unread.has(project));
      this.#unread = this.#unread.filter((project) => unread.has(project));
      if (draft.additions > 0 || hasCaughtUp) return { ...draft.news, ...this.#unreadNews };

      const retryInMs = postponements > 0 ? POSTPONED_MS : this.#unreadableRefs.dueAt - performance.now();
      await this.#dirtyRefs.wait(Math.min(this.#scanner.msUntilDue, retryInMs), signal);
    }
    return { notices: [], patch: [], ...this.#unreadNews };
  }

  /** Implements `Source.lookUp`. Whatever its examinations add to their draft is discarded. */
  lookUp(targets: readonly string[]): Promise<Change[]> {
    const pass = newPass(this.#position);
    const examinationOf = (project: string) =>
      pass.draft.stageOf(project) === undefined ? undefined : this.#examinationOf(project, pass);
    return lookUp(this.#options.connection, targets, examinationOf);
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#dirtyRefs.wake();
    this.#scanner.close();
    await this.#cleaner.finish();
  }

  get #unreadNews(): Pick<PollResult, 'unread'> {
    return this.#unread?.length ? { unread: this.#unread } : {};
  }

  async #examineDirtyRefs(position: Position): Promise<Pass> {
    const pass = newPass(position);
    const { draft } = pass;
    const examined = new Set<string>();

    for (const entry of this.#dirtyRefs.entries()) {
      if (draft.full) {
        pass.behind.add(entry.project);
        continue;
      }

      // A ref is examined once in a pass, so that one which keeps moving cannot hold up the poll.
      if (examined.has(keyOf(entry)) || this.#unreadableRefs.isBackingOff(keyOf(entry))) continue;
      examined.add(keyOf(entry));

      const before = draft.additions + pass.postponements;
      if (!(await this.#tryToExamine(entry, pass))) continue;

      // A ref that agrees only with the draft stays dirty, since the poll's answer may be lost.
      const unsettled = draft.alters(entry) || (entry.ref === LANDINGS && draft.additions > 0);
      if (draft.additions + pass.postponements === before && !unsettled) this.#dirtyRefs.settle(entry);
    }

    if (!draft.primed && !draft.full) draft.markPrimed();
    return pass;
  }

  /** A damaged ref or repository stops no other. Returns false if the ref must stay dirty for another try. */
  async #tryToExamine(entry: ProjectRef, pass: Pass): Promise<boolean> {
    const { project, ref } = entry;
    try {
      await examine(this.#examinationOf(project, pass), ref);
    } catch (error) {
      pass.behind.add(project);

      if (error instanceof RepositoryUnavailable) {
        // The scanner reports the wait, and finds the ref again when the project is back.
        this.#scanner.request(project);
      } else {
        const why = messageOf(error);
        this.#options.warn(`${ref} in ${project} cannot be read: ${why}`);
        this.#unreadableRefs.note(keyOf(entry), { what: `Reading ${ref} in ${project}`, why, project });
        return false;
      }
    }
    this.#unreadableRefs.clear(keyOf(entry));
    return true;
  }

  #examinationOf(project: string, pass: Pass): Examination {
    const { connection, stability, warn } = this.#options;
    const repository = stability.confirm(project);

    return {
      connection,
      project,
      repository,
      draft: pass.draft,
      warn,
      hasJustStarted: this.#hasJustStarted,
      confirm: () => {
        stability.doubt(project, () => this.#countGoneTags(project, repository) > 1);
        stability.confirm(project);
      },
      pendingProposals: (branch) => this.#pendingProposals(project, repository, branch, pass),
      touch: (ref) => this.#dirtyRefs.touch(project, ref),
      rescan: () => this.#scanner.request(project),
      postpone: () => {
        pass.postponements++;
        pass.behind.add(project);
      },
      deleteLater: (ref, id) => this.#cleaner.add(repository, ref, id),
      runInBackground: (ref, work) => this.#cleaner.run(`${ref} in ${project}`, work),
    };
  }

  #countGoneTags(project: string, repository: Repository): number {
    return this.#dirtyRefs.refsUnder(project, TAGS).filter((ref) => !repository.intactRef(ref)).length;
  }

  /** The proposals are read once for each pass, since after a start every change is dirty. */
  #pendingProposals(project: string, repository: Repository, branch: string, pass: Pass): Set<string> {
    const folder = `${PROPOSED}${branch}/`;
    const key = keyOf({ project, ref: folder });
    const commits =
      pass.proposals.get(key) ??
      new Set(this.#dirtyRefs.refsUnder(project, folder).flatMap((ref) => repository.intactRef(ref) ?? []));

    pass.proposals.set(key, commits);
    return commits;
  }
}

function newPass(position: Position): Pass {
  return { draft: new LocalDraft(position), behind: new Set(), proposals: new Map(), postponements: 0 };
}

async function examine(examination: Examination, ref: string): Promise<void> {
  if (!(await ensureBaseline(examination))) return;

  if (ref.startsWith(PROPOSED)) await examineChange(examination, ref);
  else if (ref.startsWith(RECHECKS)) await examineRecheck(examination, ref);
  else if (ref.startsWith(UNNAMED)) examineParked(examination, ref);
  else if (ref === LANDINGS) await examineLandings(examination);
  else await examineRef(examination, ref);
}
