import { BRANCHES, TAGS } from '../../git/refs.ts';
import { messageOf } from '../../model/errors.ts';
import type { News, Position } from '../source.ts';
import { Agenda } from './agenda.ts';
import type { Complain } from './complaints.ts';
import type { Examination } from './examination.ts';
import { examineChange, examineRecheck } from './examine-change.ts';
import { examineLandings } from './examine-landings.ts';
import { examineRef } from './examine-ref.ts';
import { Draft, keyOf, type ProjectRef } from './position.ts';
import { isFolder, type Projects } from './projects.ts';
import { LANDINGS, PROPOSED, RECHECKS } from './refs.ts';
import { Scanner } from './scanner.ts';
import { Sweeper } from './sweeper.ts';
import type { WatchFolder } from './watcher.ts';

const POSTPONED_MS = 20;
const MISSING_ROOT_MS = 500;

const NO_NEWS: News = { notices: [], patch: [] };

/** Finds out what has happened in a connection's repositories after a position. One poll runs at a time. */
export class Observer {
  readonly #connection: string;
  readonly #projects: Projects;
  readonly #complain: Complain;
  readonly #agenda = new Agenda();
  readonly #scanner: Scanner;
  readonly #sweeper: Sweeper;
  #position: Position = new Map();
  #postponements = 0;
  #closed = false;

  constructor(connection: string, projects: Projects, complain: Complain, watchFolder?: WatchFolder) {
    this.#connection = connection;
    this.#projects = projects;
    this.#complain = complain;
    this.#scanner = new Scanner(projects, this.#agenda, complain, watchFolder);
    this.#sweeper = new Sweeper(complain);
  }

  /** The position of the last poll on this node, which may be behind the connection's. */
  get position(): Position {
    return this.#position;
  }

  async poll(position: Position, signal: AbortSignal): Promise<News> {
    // The agenda holds for one copy as it is patched, and says nothing about another.
    if (position !== this.#position) this.#scanner.requestAll();
    this.#position = position;

    while (!signal.aborted && !this.#closed) {
      if (!this.#hasRoot()) {
        await this.#agenda.wait(MISSING_ROOT_MS, signal);
        continue;
      }

      await this.#scanner.scanIfDue(position);
      this.#postponements = 0;
      const draft = await this.#workThroughAgenda(position);
      if (draft.additions > 0) return draft.news;

      await this.#agenda.wait(
        Math.min(this.#scanner.msUntilDue, this.#postponements ? POSTPONED_MS : Infinity),
        signal,
      );
    }
    return NO_NEWS;
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#agenda.stir();
    this.#scanner.close();
    await this.#sweeper.finish();
  }

  /** A disk that is not mounted must not look as if every change had been abandoned. */
  #hasRoot(): boolean {
    if (isFolder(this.#projects.root)) return true;

    this.#complain(`${this.#projects.root} is not a folder. Create it, or correct this connection's root.`);
    this.#scanner.requestAll();
    return false;
  }

  async #workThroughAgenda(position: Position): Promise<Draft> {
    const draft = new Draft(position);
    const examined = new Set<string>();

    for (const entry of this.#agenda.entries()) {
      if (!draft.primed && !entry.ref.startsWith(BRANCHES) && !entry.ref.startsWith(TAGS)) continue;
      if (draft.full) return draft;

      // Once for each poll, so that a ref that never rests cannot hold it up.
      if (examined.has(keyOf(entry))) continue;
      examined.add(keyOf(entry));

      const before = draft.additions + this.#postponements;
      await this.#examine(entry, draft);

      // To agree with the draft is not enough, since its answer may be lost.
      const unsettled = draft.alters(entry) || (entry.ref === LANDINGS && draft.additions > 0);
      if (draft.additions + this.#postponements === before && !unsettled) this.#agenda.settle(entry);
    }

    if (!draft.primed) draft.markPrimed();
    return draft;
  }

  async #examine({ project, ref }: ProjectRef, draft: Draft): Promise<void> {
    try {
      const examination = this.#examinationOf(project, draft);

      if (ref.startsWith(PROPOSED)) await examineChange(examination, ref);
      else if (ref.startsWith(RECHECKS)) await examineRecheck(examination, ref);
      else if (ref === LANDINGS) await examineLandings(examination);
      else await examineRef(examination, ref);
    } catch (error) {
      // One damaged repository stops no other, and the next scan tries again.
      this.#complain(`${ref} in ${project} cannot be read: ${messageOf(error)}`);
    }
  }

  #examinationOf(project: string, draft: Draft): Examination {
    const repository = this.#projects.find(project);

    return {
      connection: this.#connection,
      project,
      repository,
      draft,
      complain: this.#complain,
      touch: (ref) => this.#agenda.touch(project, ref),
      rescan: () => this.#scanner.request(project),
      postpone: () => this.#postponements++,
      sweep: (ref, id) => repository && this.#sweeper.add(repository, ref, id),
    };
  }
}
