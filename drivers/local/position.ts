/**
 * The local driver's position, format 1:
 *
 *     format                        1
 *     primed                        present once the first start has looked at every project
 *     project <project>             `stocking` while its old branches and tags are being recorded, then `followed`
 *     next                          the next change's number
 *     <branch or tag> <project>     its id
 *     <recheck ref> <project>       its id, from when its events were emitted until the ref is gone
 *     <refs/for ref> <project>      an open change, as JSON: [number, patchset, commit, approved, branch]
 *     change <number>               the refs/for ref of that open change
 *     owned <number>                what that open change owns, as the JSON of an `Ownership`
 *     <refs/approved ref> <project> what it covered when it last approved a patchset, as the JSON of an `Approval`
 *     owners <commit> <project>     the numbers of the open changes that own it or once did, parted by spaces
 *
 * A ref's name has no space, so the first space ends it. The first release wrote no keys of projects, approvals or ownership.
 */
import { BRANCHES, TAGS } from '../../git/refs.ts';
import { UserError } from '../../model/errors.ts';
import type { Notice } from '../../model/event.ts';
import type { News, Position } from '../source.ts';
import { approvalOf } from './refs.ts';

const FORMAT = '1';

/** Small enough that an answer fits well into one message. */
const MAX_NOTICES = 200;
const MAX_PATCH_ENTRIES = 2000;
const MAX_NOTICE_CHARACTERS = 200_000;
const MAX_PATCH_CHARACTERS = 300_000;

/** Several changes own a commit only if it was proposed under several names, or for several branches. */
const MAX_OWNERS = 50;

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

export interface Ownership {
  /** The commit of the patchset that this is about. */
  readonly commit: string;
  /** As in `Change`. */
  readonly builtOn: readonly string[];
  /** The commits that the patchset owns, the newest first, up to a limit. */
  readonly commits: readonly string[];
  /** Those that only earlier patchsets owned. */
  readonly outdated: readonly string[];
  /** The commits of earlier patchsets that this one still owns. */
  readonly earlierTips: readonly string[];
}

export type Approval = Pick<Ownership, 'commit' | 'builtOn'>;

export type Stage = 'stocking' | 'followed';

type Read = (key: string) => string | undefined;

export function keyOf({ project, ref }: ProjectRef): string {
  return `${ref} ${project}`;
}

/** The ref that a key is about, if it is about one. */
export function refOfKey(key: string): ProjectRef | undefined {
  const space = key.indexOf(' ');
  return key.startsWith('refs/') ? { ref: key.slice(0, space), project: key.slice(space + 1) } : undefined;
}

export function projectsIn(position: Position): string[] {
  return [...new Set([...position.keys()].flatMap((key) => refOfKey(key)?.project ?? []))];
}

/** A position, with the notices and the patch that one poll adds to it. Reads see the patch. */
export class Draft {
  readonly #position: Position;
  readonly #patch = new Map<string, string | null>();
  readonly #notices: Notice[] = [];
  #noticeCharacters = 0;
  #patchCharacters = 0;
  /** The ids of the position's branches and tags, by project. It is made when it is first needed. */
  #storedRefs: Map<string, string[]> | undefined;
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
    this.setOwnership(at.project, number, undefined);
  }

  ownership(number: number): Ownership | undefined {
    const text = this.#get(`owned ${number}`);
    return text === undefined ? undefined : (JSON.parse(text) as Ownership);
  }

  setOwnership(project: string, number: number, ownership: Ownership | undefined): void {
    const [before, now] = [rememberedIn(this.ownership(number)), rememberedIn(ownership)];

    for (const commit of new Set([...before, ...now])) {
      if (before.has(commit) && now.has(commit)) continue;

      const key = `owners ${commit} ${project}`;
      const others = numbersIn(this.#get(key)).filter((other) => other !== number);
      const owners = now.has(commit) ? [...others, number].slice(0, MAX_OWNERS) : others;
      this.#set(key, owners.length > 0 ? owners.join(' ') : undefined);
    }
    this.#set(`owned ${number}`, ownership && JSON.stringify(ownership));
  }

  /** `at` is the change's `refs/for` ref. */
  approval({ project, ref }: ProjectRef): Approval | undefined {
    const text = this.#get(keyOf({ project, ref: approvalOf(ref) }));
    return text === undefined ? undefined : (JSON.parse(text) as Approval);
  }

  setApproval({ project, ref }: ProjectRef, approval: Approval | undefined): void {
    const text = approval && JSON.stringify({ commit: approval.commit, builtOn: approval.builtOn });
    this.#set(keyOf({ project, ref: approvalOf(ref) }), text);
  }

  /** The open changes that own a commit, or did so in an earlier patchset. */
  ownersOf(project: string, commit: string): OpenChange[] {
    return readOwners((key) => this.#get(key), project, commit);
  }

  /** The same without the patch. */
  storedOwnersOf(project: string, commit: string): OpenChange[] {
    return readOwners((key) => this.#position.get(key), project, commit);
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

function parseChange(text: string | undefined): OpenChange | undefined {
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

function readOwners(read: Read, project: string, commit: string): OpenChange[] {
  return numbersIn(read(`owners ${commit} ${project}`)).flatMap((number) => {
    const ref = read(`change ${number}`);
    return (ref === undefined ? undefined : parseChange(read(keyOf({ project, ref })))) ?? [];
  });
}

function numbersIn(text: string | undefined): number[] {
  return text?.split(' ').map(Number) ?? [];
}

function rememberedIn(ownership: Ownership | undefined): Set<string> {
  return new Set(ownership && [...ownership.commits, ...ownership.outdated]);
}

function refsByProject(position: Position): Map<string, string[]> {
  const ids = new Map<string, string[]>();

  for (const [key, id] of position) {
    const project = key.startsWith(BRANCHES) || key.startsWith(TAGS) ? refOfKey(key)?.project : undefined;
    if (project !== undefined && !ids.get(project)?.push(id)) ids.set(project, [id]);
  }
  return ids;
}
