import type { Notice } from '../../../model/event.ts';
import { UserError } from '../../../model/faults/errors.ts';
import type { PollResult, Position } from '../../source.ts';
import { keyOf, parseChange, refsByProject, type ProjectRef, type StoredChange } from './format.ts';
import { OwnershipRecords } from './ownership-records.ts';

const FORMAT = '1';

/** These limits keep a poll's answer well within one message. */
const MAX_NOTICES = 200;
const MAX_PATCH_ENTRIES = 2000;
const MAX_NOTICE_CHARACTERS = 200_000;
const MAX_PATCH_CHARACTERS = 300_000;

/** A project is `stocking` while its baseline is being recorded, and `followed` after that. */
type ProjectStage = 'stocking' | 'followed';

/** A position, with the notices and the patch that one poll adds to it. Reads see the patch. */
export class LocalDraft {
  readonly #position: Position;
  readonly #patch = new Map<string, string | null>();
  readonly #notices: Notice[] = [];
  #noticeCharacters = 0;
  #patchCharacters = 0;
  /** The ids of the position's branches and tags, by project. The map is built on first use. */
  #storedRefs: Map<string, string[]> | undefined;
  readonly owned = new OwnershipRecords({
    get: (key) => this.#get(key),
    getStored: (key) => this.#position.get(key),
    set: (key, value) => this.#set(key, value),
  });
  /** This count grows with each notice or edit, so that a caller can tell whether a step found anything. */
  additions = 0;

  constructor(position: Position) {
    const format = position.get('format') ?? FORMAT;
    if (format !== FORMAT) {
      throw new UserError(
        `This connection's position has format ${format}, and this release reads format ${FORMAT}. ` +
          'Run the release of Sluice that wrote it, or a later one.',
      );
    }
    this.#position = position;
  }

  get news(): PollResult {
    const unmarked = this.#patch.size > 0 && !this.#position.has('format');
    return {
      notices: this.#notices,
      patch: unmarked ? [['format', FORMAT], ...this.#patch] : [...this.#patch],
    };
  }

  get full(): boolean {
    return (
      this.#notices.length >= MAX_NOTICES ||
      this.#patch.size >= MAX_PATCH_ENTRIES ||
      this.#noticeCharacters >= MAX_NOTICE_CHARACTERS ||
      this.#patchCharacters >= MAX_PATCH_CHARACTERS
    );
  }

  get primed(): boolean {
    return this.#get('primed') !== undefined;
  }

  markPrimed(): void {
    this.#set('primed', '');
  }

  /** Returns undefined for a project that has never been seen with a branch. */
  stageOf(project: string): ProjectStage | undefined {
    const isFromFirstRelease =
      this.#get(`project ${project}`) === undefined && this.primed && this.storedRefsOf(project).length > 0;
    if (isFromFirstRelease) this.setStage(project, 'followed');

    return this.#get(`project ${project}`) as ProjectStage | undefined;
  }

  setStage(project: string, stage: ProjectStage): void {
    this.#set(`project ${project}`, stage);
  }

  emit(notice: Notice): void {
    this.#notices.push(notice);
    this.#noticeCharacters += JSON.stringify(notice).length;
    this.additions++;
  }

  ref(at: ProjectRef): string | undefined {
    return this.#get(keyOf(at));
  }

  setRef(at: ProjectRef, id: string | undefined): void {
    this.#set(keyOf(at), id);
  }

  /** Returns a ref's id as the position has it, ignoring the patch. */
  storedRef(at: ProjectRef): string | undefined {
    return this.#position.get(keyOf(at));
  }

  /** Returns the ids of a project's branches and tags, ignoring the patch. */
  storedRefsOf(project: string): readonly string[] {
    this.#storedRefs ??= refsByProject(this.#position);
    return this.#storedRefs.get(project) ?? [];
  }

  /** True if the patch changes this ref, so that the connection has yet to store its value. */
  alters(at: ProjectRef): boolean {
    return this.#patch.has(keyOf(at));
  }

  change(at: ProjectRef): StoredChange | undefined {
    return parseChange(this.#get(keyOf(at)));
  }

  /** Returns the `refs/for` ref of the open change with this number. */
  refOfChange(number: number): string | undefined {
    return this.#get(`change ${number}`);
  }

  /** True if the connection has stored that the change is closed. A later position can never say otherwise. */
  hasStoredClosing(number: number): boolean {
    return number < Number(this.#position.get('next') ?? 1) && !this.#position.has(`change ${number}`);
  }

  takeNumber(): number {
    const number = Number(this.#get('next') ?? 1);
    this.#set('next', String(number + 1));
    return number;
  }

  setChange(at: ProjectRef, { number, patchset, commit, approved, branch }: StoredChange): void {
    this.#set(keyOf(at), JSON.stringify([number, patchset, commit, approved, branch]));
    this.#set(`change ${number}`, at.ref);
  }

  closeChange(at: ProjectRef, { number }: StoredChange): void {
    this.#set(keyOf(at), undefined);
    this.#set(`change ${number}`, undefined);
    this.owned.set(at.project, number, undefined);
  }

  #get(key: string): string | undefined {
    return this.#patch.has(key) ? (this.#patch.get(key) ?? undefined) : this.#position.get(key);
  }

  #set(key: string, value: string | undefined): void {
    if (this.#get(key) === value) return;
    this.#patch.set(key, value ?? null);
    this.#patchCharacters += key.length + (value?.length ?? 0);
    this.additions++;
  }
}
