/** The part of the position that says which change owns which commits. `format.ts` lists its keys. */
import { approvalOf } from '../../../git/refs/change-refs.ts';
import { keyOf, parseChange, type ProjectRef, type StoredChange } from './format.ts';

/** Several changes own a commit only if it was proposed under several names, or for several branches. */
const MAX_OWNERS = 50;

export interface Ownership {
  /** The commit of the patchset that this record describes. */
  readonly commit: string;
  /** The commits at which the patchset's own commits end, as in `Change.builtOn`. */
  readonly builtOn: readonly string[];
  /** The commits that the patchset owns, the newest first, up to a limit. */
  readonly commits: readonly string[];
  /** The commits that only earlier patchsets owned. */
  readonly outdated: readonly string[];
  /** The commits of earlier patchsets that this one still owns. */
  readonly earlierTips: readonly string[];
}

type Approval = Pick<Ownership, 'commit' | 'builtOn'>;

type Read = (key: string) => string | undefined;

interface Access {
  /** `get` reads the position with this poll's patch, and `getStored` reads it without. */
  readonly get: Read;
  readonly getStored: Read;
  readonly set: (key: string, value: string | undefined) => void;
}

export class OwnershipRecords {
  readonly #access: Access;

  constructor(access: Access) {
    this.#access = access;
  }

  of(number: number): Ownership | undefined {
    const text = this.#access.get(`owned ${number}`);
    return text === undefined ? undefined : (JSON.parse(text) as Ownership);
  }

  set(project: string, number: number, ownership: Ownership | undefined): void {
    const { get, set } = this.#access;
    const [before, now] = [rememberedIn(this.of(number)), rememberedIn(ownership)];

    for (const commit of new Set([...before, ...now])) {
      if (before.has(commit) && now.has(commit)) continue;

      const key = `owners ${commit} ${project}`;
      const others = numbersIn(get(key)).filter((other) => other !== number);
      const owners = now.has(commit) ? [...others, number].slice(0, MAX_OWNERS) : others;
      set(key, owners.length > 0 ? owners.join(' ') : undefined);
    }
    set(`owned ${number}`, ownership && JSON.stringify(ownership));
  }

  /** Returns what the change's last approval covered. `ref` is the change's `refs/for` ref. */
  approval({ project, ref }: ProjectRef): Approval | undefined {
    const text = this.#access.get(keyOf({ project, ref: approvalOf(ref) }));
    return text === undefined ? undefined : (JSON.parse(text) as Approval);
  }

  setApproval({ project, ref }: ProjectRef, approval: Approval | undefined): void {
    const text = approval && JSON.stringify({ commit: approval.commit, builtOn: approval.builtOn });
    this.#access.set(keyOf({ project, ref: approvalOf(ref) }), text);
  }

  /** Returns the open changes that own a commit, or did so in an earlier patchset. */
  ownersOf(project: string, commit: string, read = this.#access.get): StoredChange[] {
    return numbersIn(read(`owners ${commit} ${project}`)).flatMap((number) => {
      const ref = read(`change ${number}`);
      return (ref === undefined ? undefined : parseChange(read(keyOf({ project, ref })))) ?? [];
    });
  }

  /** Like `ownersOf`, but ignores this poll's patch. */
  storedOwnersOf(project: string, commit: string): StoredChange[] {
    return this.ownersOf(project, commit, this.#access.getStored);
  }
}

function numbersIn(text: string | undefined): number[] {
  return text?.split(' ').map(Number) ?? [];
}

function rememberedIn(ownership: Ownership | undefined): Set<string> {
  return new Set(ownership && [...ownership.commits, ...ownership.outdated]);
}
