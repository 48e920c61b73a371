import { UserError } from '../../../model/faults/errors.ts';
import type { Notice } from '../../../model/event.ts';
import type { News, Position } from '../../source.ts';
import { OwnershipRecords } from './ownership-records.ts';
import { keyOf, parseChange, refsByProject, type OpenChange, type ProjectRef, type Stage } from './format.ts';

const FORMAT = '1';

/** Small enough that an answer fits well into one message. */
const MAX_NOTICES = 200;
const MAX_PATCH_ENTRIES = 2000;
const MAX_NOTICE_CHARACTERS = 200_000;
const MAX_PATCH_CHARACTERS = 300_000;

/** A position, with the notices and the patch that one poll adds to it. Reads see the patch. */
export class Draft {
  readonly #position: Position;
  readonly #patch = new Map<string, string | null>();
  readonly #notices: Notice[] = [];
  #noticeCharacters = 0;
  #patchCharacters = 0;
  /** The ids of the position's branches and tags, by project. It is made when it is first needed. */
  #storedRefs: Map<string, string[]> | undefined;
  readonly owned = new OwnershipRecords({
    get: (key) => this.#get(key),
    getStored: (key) => this.#position.get(key),
    set: (key, value) => this.#set(key, value),
  });
  /** Grows with each addition, so that a caller can tell whether a step found anything. */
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

  get news(): News {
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

  /** Nothing for a project that has never been seen with a branch. */
  stageOf(project: string): Stage | undefined {
    const isFromFirstRelease =
      this.#get(`project ${project}`) === undefined && this.primed && this.storedRefsOf(project).length > 0;
    if (isFromFirstRelease) this.setStage(project, 'followed');

    return this.#get(`project ${project}`) as Stage | undefined;
  }

  setStage(project: string, stage: Stage): void {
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

  /** As the position has it, without the patch. */
  storedRef(at: ProjectRef): string | undefined {
    return this.#position.get(keyOf(at));
  }

  /** The ids of a project's branches and tags, without the patch. */
  storedRefsOf(project: string): readonly string[] {
    this.#storedRefs ??= refsByProject(this.#position);
    return this.#storedRefs.get(project) ?? [];
  }

  /** Whether this draft says something about a ref that the connection has yet to store. */
  alters(at: ProjectRef): boolean {
    return this.#patch.has(keyOf(at));
  }

  change(at: ProjectRef): OpenChange | undefined {
    return parseChange(this.#get(keyOf(at)));
  }

  /** The `refs/for` ref of the open change with this number. */
  refOfChange(number: number): string | undefined {
    return this.#get(`change ${number}`);
  }

  /** Whether the connection has stored that the change is closed. A later position can never say otherwise. */
  hasStoredClosing(number: number): boolean {
    return number < Number(this.#position.get('next') ?? 1) && !this.#position.has(`change ${number}`);
  }

  takeNumber(): number {
    const number = Number(this.#get('next') ?? 1);
    this.#set('next', String(number + 1));
    return number;
  }

  setChange(at: ProjectRef, { number, patchset, commit, approved, branch }: OpenChange): void {
    this.#set(keyOf(at), JSON.stringify([number, patchset, commit, approved, branch]));
    this.#set(`change ${number}`, at.ref);
  }

  closeChange(at: ProjectRef, { number }: OpenChange): void {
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
