import { TAGS } from '../../git/refs/refs.ts';
import type { Repository } from '../../git/repository.ts';
import type { Change } from '../../model/change.ts';
import { messageOf } from '../../model/faults/errors.ts';
import type { Wait } from '../../model/faults/wait.ts';
import type { News, Position } from '../source.ts';
import { Agenda } from './watching/dirty-refs.ts';
import type { Complain } from './warn-once.ts';
import type { Examination } from './events/examination.ts';
import { examineChange, examineRecheck } from './events/examine-change.ts';
import { examineLandings } from './events/examine-landings.ts';
import { examineRef } from './events/examine-ref.ts';
import { examineParked } from './events/examine-unnamed.ts';
import { lookUp } from './events/look-up.ts';
import { Draft } from './position/draft.ts';
import { keyOf, projectsIn, type ProjectRef } from './position/format.ts';
import { OutOfSight, type Projects } from './projects.ts';
import { LANDINGS, PROPOSED, RECHECKS, UNNAMED } from './refs.ts';
import { Scanner } from './watching/scanner.ts';
import type { Sight } from './watching/stability.ts';
import { Sweeper } from './ref-cleaner.ts';
import { ensureStock } from './events/baseline.ts';
import { Troubles } from './watching/read-failures.ts';
import type { WatchFolder } from './watching/watcher.ts';

const POSTPONED_MS = 20;

export interface ObserverOptions {
  readonly connection: string;
  readonly projects: Projects;
  readonly sight: Sight;
  readonly complain: Complain;
  readonly watchFolder?: WatchFolder;
}

/** One walk through the agenda. */
interface Pass {
  readonly draft: Draft;
  /** The projects with a ref that it did not get to the bottom of. */
  readonly behind: Set<string>;
  /** By project and branch. */
  readonly proposals: Map<string, ReadonlySet<string>>;
  postponements: number;
}

/** Finds out what has happened in a connection's repositories after a position. One poll runs at a time. */
export class Observer {
  readonly #options: ObserverOptions;
  readonly #agenda = new Agenda();
  readonly #scanner: Scanner;
  readonly #sweeper: Sweeper;
  /** By the key of the agenda's entry. */
  readonly #unreadableRefs = new Troubles();
  #position: Position = new Map();
  /** As the last answer said. */
  #unread: readonly string[] | undefined;
  #hasJustStarted = true;
  #closed = false;

  constructor(options: ObserverOptions) {
    this.#options = options;
    this.#scanner = new Scanner(options, this.#agenda);
    this.#sweeper = new Sweeper(options.complain);
  }

  /** The position of the last poll on this node, which may be behind the connection's. */
  get position(): Position {
    return this.#position;
  }

  get waits(): Wait[] {
    const { connection } = this.#options;
    return [...this.#scanner.waits, ...this.#unreadableRefs.waits].map((wait) => ({ ...wait, connection }));
  }

  async poll(position: Position, signal: AbortSignal): Promise<News> {
    // The agenda holds for one copy as it is patched, and says nothing about another.
    if (position !== this.#position) this.#scanner.requestAll();
    this.#position = position;
    this.#unread ??= projectsIn(position);

    while (!signal.aborted && !this.#closed) {
      await this.#scanner.scanIfDue(position);
      const { draft, behind, postponements } = await this.#workThroughAgenda(position);
      if (!draft.full) this.#hasJustStarted = false;

      const unread = new Set([...behind, ...this.#scanner.unread, ...this.#unreadableRefs.projects]);
      const hasCaughtUp = this.#unread.some((project) => !unread.has(project));
      this.#unread = this.#unread.filter((project) => unread.has(project));
      if (draft.additions > 0 || hasCaughtUp) return { ...draft.news, ...this.#unreadNews };

      const retryInMs = postponements > 0 ? POSTPONED_MS : this.#unreadableRefs.dueAt - performance.now();
      await this.#agenda.wait(Math.min(this.#scanner.msUntilDue, retryInMs), signal);
    }
    return { notices: [], patch: [], ...this.#unreadNews };
  }

  /** For `Source.lookUp`. What its examinations add to their draft is dropped. */
  lookUp(targets: readonly string[]): Promise<Change[]> {
    const pass = newPass(this.#position);
    const examinationOf = (project: string) =>
      pass.draft.stageOf(project) === undefined ? undefined : this.#examinationOf(project, pass);
    return lookUp(this.#options.connection, targets, examinationOf);
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#agenda.stir();
    this.#scanner.close();
    await this.#sweeper.finish();
  }

  get #unreadNews(): Pick<News, 'unread'> {
    return this.#unread?.length ? { unread: this.#unread } : {};
  }

  async #workThroughAgenda(position: Position): Promise<Pass> {
    const pass = newPass(position);
    const { draft } = pass;
    const examined = new Set<string>();

    for (const entry of this.#agenda.entries()) {
      if (draft.full) {
        pass.behind.add(entry.project);
        continue;
      }

      // Once for each poll, so that a ref that never rests cannot hold it up.
      if (examined.has(keyOf(entry)) || this.#unreadableRefs.isResting(keyOf(entry))) continue;
      examined.add(keyOf(entry));

      const before = draft.additions + pass.postponements;
      if (!(await this.#tryToExamine(entry, pass))) continue;

      // To agree with the draft is not enough, since its answer may be lost.
      const unsettled = draft.alters(entry) || (entry.ref === LANDINGS && draft.additions > 0);
      if (draft.additions + pass.postponements === before && !unsettled) this.#agenda.settle(entry);
    }

    if (!draft.primed && !draft.full) draft.markPrimed();
    return pass;
  }

  /** One damaged ref or repository stops no other. Says false if the entry must stay for another try. */
  async #tryToExamine(entry: ProjectRef, pass: Pass): Promise<boolean> {
    const { project, ref } = entry;
    try {
      await examine(this.#examinationOf(project, pass), ref);
    } catch (error) {
      pass.behind.add(project);

      if (error instanceof OutOfSight) {
        // The scan shows the wait, and finds the ref again when the project is back.
        this.#scanner.request(project);
      } else {
        const why = messageOf(error);
        this.#options.complain(`${ref} in ${project} cannot be read: ${why}`);
        this.#unreadableRefs.note(keyOf(entry), { what: `Reading ${ref} in ${project}`, why, project });
        return false;
      }
    }
    this.#unreadableRefs.clear(keyOf(entry));
    return true;
  }

  #examinationOf(project: string, pass: Pass): Examination {
    const { connection, sight, complain } = this.#options;
    const repository = sight.confirm(project);

    return {
      connection,
      project,
      repository,
      draft: pass.draft,
      complain,
      hasJustStarted: this.#hasJustStarted,
      confirm: () => {
        sight.doubt(project, () => this.#countGoneTags(project, repository) > 1);
        sight.confirm(project);
      },
      pendingProposals: (branch) => this.#pendingProposals(project, repository, branch, pass),
      touch: (ref) => this.#agenda.touch(project, ref),
      rescan: () => this.#scanner.request(project),
      postpone: () => {
        pass.postponements++;
        pass.behind.add(project);
      },
      sweep: (ref, id) => this.#sweeper.add(repository, ref, id),
      chore: (ref, work) => this.#sweeper.run(`${ref} in ${project}`, work),
    };
  }

  #countGoneTags(project: string, repository: Repository): number {
    return this.#agenda.refsUnder(project, TAGS).filter((ref) => !repository.intactRef(ref)).length;
  }

  /** They are read once for each pass, since the agenda of a start holds every change. */
  #pendingProposals(
    project: string,
    repository: Repository,
    branch: string,
    pass: Pass,
  ): ReadonlySet<string> {
    const folder = `${PROPOSED}${branch}/`;
    const key = keyOf({ project, ref: folder });
    const commits =
      pass.proposals.get(key) ??
      new Set(this.#agenda.refsUnder(project, folder).flatMap((ref) => repository.intactRef(ref) ?? []));

    pass.proposals.set(key, commits);
    return commits;
  }
}

function newPass(position: Position): Pass {
  return { draft: new Draft(position), behind: new Set(), proposals: new Map(), postponements: 0 };
}

async function examine(examination: Examination, ref: string): Promise<void> {
  if (!(await ensureStock(examination))) return;

  if (ref.startsWith(PROPOSED)) await examineChange(examination, ref);
  else if (ref.startsWith(RECHECKS)) await examineRecheck(examination, ref);
  else if (ref.startsWith(UNNAMED)) examineParked(examination, ref);
  else if (ref === LANDINGS) await examineLandings(examination);
  else await examineRef(examination, ref);
}
