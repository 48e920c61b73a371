/** Keeps what comparisons have seen of each project and change, in the connection's position. */
import type { PositionDraft } from '../../remote/polling/draft.ts';
import { MAX_CLOSED_CHANGES } from '../../remote/reading.ts';
import type { ChangeKey } from '../forge.ts';
import type { SeenChange } from './differences.ts';

/** Past this many in a project, the change that was compared longest ago is left to its webhooks. */
const MAX_WATCHED = 500;

/** What is stored of a project. Times are by the forge's clock. */
export interface SeenProject {
  readonly defaultBranch: string;
  /** The highest number that the first look listed. */
  readonly lastOld: number;
  /** Every update before this time has been compared. */
  readonly updatedAt: string;
  /** When the project was first looked at. Format 1 lacks this. */
  readonly firstLookAt?: string;
  /** True until every change that was open at the first look has been read. */
  readonly hasUnreadChanges?: boolean;
}

export class Seen {
  readonly #draft: PositionDraft;

  constructor(draft: PositionDraft) {
    this.#draft = draft;
  }

  project(project: string): SeenProject | undefined {
    return this.#draft.get(`project ${project}`);
  }

  setProject(project: string, seen: SeenProject): void {
    this.#draft.set(`project ${project}`, seen);
  }

  /** Format 1 polled GitHub, but did not list the approvals that were older than its first look. */
  upgrade(project: string): void {
    const known = this.project(project);
    if (!known || known.firstLookAt !== undefined) return;

    for (const number of this.#draft.keysUnder(`sight ${project} `).map(Number)) {
      const seen = this.change({ project, number });
      if (seen && !seen.closed && number <= known.lastOld)
        this.setChange({ project, number }, { ...seen, owesBacklog: true });
    }
    this.setProject(project, { ...known, firstLookAt: known.updatedAt });
  }

  change(name: ChangeKey): SeenChange | undefined {
    return this.#draft.get(changeKeyOf(name));
  }

  setChange(name: ChangeKey, seen: SeenChange): void {
    const hasClosed = seen.closed && !this.change(name)?.closed;
    this.#draft.set(changeKeyOf(name), seen);
    if (hasClosed) this.#draft.retire(changeKeyOf(name), MAX_CLOSED_CHANGES, 'seen');
  }

  /** A status does not count as an update, so the changes that may wait for one are compared every time. */
  watched(project: string): number[] {
    return this.#draft.get(`watched ${project}`) ?? [];
  }

  setWatched({ project, number }: ChangeKey, isWatched: boolean): void {
    const before = this.watched(project);
    if (before.includes(number) === isWatched) return;

    const after = isWatched
      ? [...before, number].slice(-MAX_WATCHED)
      : before.filter((one) => one !== number);
    this.#draft.set(`watched ${project}`, after.length > 0 ? after : undefined);
  }

  /** Forgets a removed project, so that what happens while no tenant has it is not announced if it is added again. */
  forget(project: string): void {
    this.#draft.set(`project ${project}`, undefined);
    this.#draft.set(`watched ${project}`, undefined);
    for (const number of this.#draft.keysUnder(`sight ${project} `))
      this.#draft.set(changeKeyOf({ project, number: Number(number) }), undefined);
  }
}

export function firstLookMsOf({ firstLookAt, updatedAt }: SeenProject): number {
  return Date.parse(firstLookAt ?? updatedAt);
}

function changeKeyOf({ project, number }: ChangeKey): string {
  return `sight ${project} ${number}`;
}
