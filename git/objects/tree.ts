import { GitError } from '../process/command.ts';

export const FOLDER_MODE = '40000';
export const FILE_MODE = '100644';

const SPACE = 0x20;
const ID_BYTES = 20;

export interface TreeEntry {
  /** Bytes that are not UTF-8 appear as U+FFFD. */
  readonly name: string;
  /** The name's exact bytes, as Latin-1 text. */
  readonly rawName: string;
  readonly mode: string;
  readonly type: 'file' | 'folder' | 'symlink' | 'submodule';
  readonly id: string;
}

/** New entries by their raw names. `undefined` removes an entry. */
export type TreeEdits = ReadonlyMap<string, Pick<TreeEntry, 'mode' | 'id'> | undefined>;

/**
 * One folder's listing. It stays in git's encoding, so that a large folder is cheap to search and edit.
 *
 * isomorphic-git's trees cannot serve: they corrupt names that are not UTF-8, refuse backslashes and old modes that git
 * accepts, and take thirty times as long to edit a folder of 1,000 files.
 */
export class Tree {
  readonly content: Buffer;
  /** Where each entry starts, and then where the last one ends. */
  readonly #offsets: number[] = [0];

  constructor(content: Buffer) {
    this.content = content;

    for (let at = 0; at < content.length;) {
      while (at < content.length && content[at] !== 0) at++;
      at += 1 + ID_BYTES;
      if (at > content.length) throw new GitError('A tree is cut short. Run "git fsck" in the repository.');
      this.#offsets.push(at);
    }
  }

  get size(): number {
    return this.#offsets.length - 1;
  }

  entries(): TreeEntry[] {
    return Array.from({ length: this.size }, (_, index) => this.#entry(index));
  }

  find(rawName: string): TreeEntry | undefined {
    const index = this.#indexOf(rawName);
    return index === undefined ? undefined : this.#entry(index);
  }

  /** The raw names whose entries are not the same in the other tree. */
  differences(other: Tree): Set<string> {
    const names = new Set<string>();
    let mine = 0;
    let theirs = 0;

    while (mine < this.size || theirs < other.size) {
      if (mine < this.size && theirs < other.size && this.#isSame(mine, other, theirs)) {
        mine++;
        theirs++;
      } else if (theirs === other.size || (mine < this.size && this.#key(mine) < other.#key(theirs))) {
        names.add(this.#entry(mine++).rawName);
      } else {
        names.add(other.#entry(theirs++).rawName);
      }
    }
    return names;
  }

  /** Returns the content of this tree after some edits. */
  edited(edits: TreeEdits): Buffer {
    const splices: { key: string; index: number; inserted?: Buffer }[] = [];

    for (const [rawName, entry] of edits) {
      const index = this.#indexOf(rawName);
      // A removal sorts after whatever is inserted in front of the removed entry.
      if (index !== undefined) splices.push({ key: `${this.#key(index)}\0`, index });
      if (entry) {
        const key = entry.mode === FOLDER_MODE ? `${rawName}/` : rawName;
        const head = Buffer.from(`${entry.mode} ${rawName}\0`, 'latin1');
        const inserted = Buffer.concat([head, Buffer.from(entry.id, 'hex')]);
        splices.push({ key, index: this.#firstNotBefore(key), inserted });
      }
    }

    const parts: Buffer[] = [];
    let copied = 0;
    for (const { index, inserted } of splices.sort((a, b) => (a.key < b.key ? -1 : 1))) {
      parts.push(this.content.subarray(this.#start(copied), this.#start(index)));
      if (inserted) parts.push(inserted);
      copied = inserted ? index : index + 1;
    }
    return Buffer.concat([...parts, this.content.subarray(this.#start(copied))]);
  }

  #start(index: number): number {
    return this.#offsets[index] ?? this.content.length;
  }

  #entry(index: number): TreeEntry {
    const space = this.content.indexOf(SPACE, this.#start(index));
    const idStart = this.#start(index + 1) - ID_BYTES;
    // Old tools padded a folder's mode with a zero.
    const mode = this.content.toString('latin1', this.#start(index), space).replace(/^0+/, '');

    return {
      name: this.content.toString('utf8', space + 1, idStart - 1),
      rawName: this.content.toString('latin1', space + 1, idStart - 1),
      mode,
      type: typeOf(mode),
      id: this.content.toString('hex', idStart, idStart + ID_BYTES),
    };
  }

  /** git sorts a folder as if its name ended in a slash. */
  #key(index: number): string {
    const start = this.#start(index);
    const text = this.content.toString('latin1', start, this.#start(index + 1) - ID_BYTES - 1);
    return text.slice(text.indexOf(' ') + 1) + (/^0*40000 /.test(text) ? '/' : '');
  }

  #indexOf(rawName: string): number | undefined {
    if (rawName.includes('/')) return undefined;

    for (const key of [rawName, `${rawName}/`]) {
      const index = this.#firstNotBefore(key);
      if (index < this.size && this.#key(index) === key) return index;
    }
    return undefined;
  }

  #firstNotBefore(key: string): number {
    let low = 0;
    let high = this.size;

    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.#key(middle) < key) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  #isSame(index: number, other: Tree, otherIndex: number): boolean {
    const end = this.#start(index + 1);
    let theirs = other.#start(otherIndex);

    for (let mine = this.#start(index); mine < end; mine++, theirs++) {
      if (this.content[mine] !== other.content[theirs]) return false;
    }
    return true;
  }
}

export function rawNameOf(name: string): string {
  return Buffer.from(name).toString('latin1');
}

function typeOf(mode: string): TreeEntry['type'] {
  if (mode === FOLDER_MODE) return 'folder';
  if (mode === '120000') return 'symlink';
  return mode === '160000' ? 'submodule' : 'file';
}
