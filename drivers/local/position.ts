/**
 * The local driver's position, format 1:
 *
 *     format                        1
 *     primed                        present once the first start has recorded every branch and tag
 *     next                          the next change's number
 *     <branch or tag> <project>     its id
 *     <recheck ref> <project>       its id, from when its events were emitted until the ref is gone
 *     <refs/for ref> <project>      an open change, as JSON: [number, patchset, commit, approved, branch]
 *     change <number>               the refs/for ref of that open change
 *
 * A ref's name has no space, so the first space ends it.
 */
import { UserError } from '../../model/errors.ts';
import type { Notice } from '../../model/event.ts';
import type { News, Position } from '../source.ts';

const FORMAT = '1';

/** Small enough that an answer fits well into one message. */
const MAX_NOTICES = 200;
const MAX_PATCH_ENTRIES = 2000;
const MAX_NOTICE_CHARACTERS = 200_000;

export interface ProjectRef {
  readonly project: string;
  readonly ref: string;
}

export interface OpenChange {
  readonly number: number;
  readonly patchset: number;
  readonly commit: string;
  readonly approved: boolean;
  readonly branch: string;
}

export function keyOf({ project, ref }: ProjectRef): string {
  return `${ref} ${project}`;
}

/** The ref that a key is about, if it is about one. */
export function refOfKey(key: string): ProjectRef | undefined {
  const space = key.indexOf(' ');
  return key.startsWith('refs/') ? { ref: key.slice(0, space), project: key.slice(space + 1) } : undefined;
}

/** A position, with the notices and the patch that one poll adds to it. Reads see the patch. */
export class Draft {
  readonly #position: Position;
  readonly #patch = new Map<string, string | null>();
  readonly #notices: Notice[] = [];
  #noticeCharacters = 0;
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
      this.#noticeCharacters >= MAX_NOTICE_CHARACTERS
    );
  }

  get primed(): boolean {
    return this.#get('primed') !== undefined;
  }

  markPrimed(): void {
    this.#set('primed', '');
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

  /** Whether this draft says something about a ref that the connection has yet to store. */
  alters(at: ProjectRef): boolean {
    return this.#patch.has(keyOf(at));
  }

  change(at: ProjectRef): OpenChange | undefined {
    const text = this.#get(keyOf(at));
    if (text === undefined) return undefined;

    const [number, patchset, commit, approved, branch] = JSON.parse(text) as [
      number,
      number,
      string,
      boolean,
      string,
    ];
    return { number, patchset, commit, approved, branch };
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
  }

  #get(key: string): string | undefined {
    return this.#patch.has(key) ? (this.#patch.get(key) ?? undefined) : this.#position.get(key);
  }

  #set(key: string, value: string | undefined): void {
    if (this.#get(key) === value) return;
    this.#patch.set(key, value ?? null);
    this.additions++;
  }
}
