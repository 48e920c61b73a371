import { readFileSync, statSync } from 'node:fs';

import { unlessAbsent } from '../files.ts';
import { decodeName, encodeName } from './names.ts';

const NEWLINE = 0x0a;
const CARET = 0x5e;
/** A record is an id, a space and a name. */
const NAME_OFFSET = 41;

/**
 * A repository's `packed-refs`. The file is searched and never parsed whole, since each deletion rewrites it.
 * isomorphic-git parses it for every lookup, which among 10,000 refs takes over a hundred times as long.
 */
export class PackedRefs {
  readonly #path: string;
  #stamp = '';
  #records: Buffer = Buffer.alloc(0);

  constructor(path: string) {
    this.#path = path;
  }

  get(name: string): string | undefined {
    const [first] = this.startingWith(name);
    return first?.[0] === name ? first[1] : undefined;
  }

  *startingWith(prefix: string): Generator<[name: string, id: string]> {
    const records = this.#current();

    for (let at = firstNotBefore(records, encodeName(prefix)); at < records.length; at = next(records, at)) {
      const name = decodeName(records.subarray(at + NAME_OFFSET, records.indexOf(NEWLINE, at)));
      if (!name.startsWith(prefix)) return;
      yield [name, records.toString('latin1', at, at + NAME_OFFSET - 1)];
    }
  }

  #current(): Buffer {
    const stats = statSync(this.#path, { throwIfNoEntry: false });
    const stamp = stats ? `${stats.ino} ${stats.size} ${stats.mtimeMs} ${stats.ctimeMs}` : '';

    if (stamp !== this.#stamp) {
      const file = unlessAbsent(() => readFileSync(this.#path));
      this.#records = sortedRecords(file ?? Buffer.alloc(0));
      // A file that went just after it was looked at may come back with the same stamp.
      this.#stamp = file ? stamp : '';
    }
    return this.#records;
  }
}

/** Files from old versions of git and from other tools need not be sorted. */
function sortedRecords(file: Buffer): Buffer {
  const headerEnd = file.indexOf(NEWLINE) + 1;
  const sorted = /^# pack-refs with:.* sorted\s/.test(file.toString('latin1', 0, headerEnd));
  if (sorted && file.at(-1) === NEWLINE) return file.subarray(headerEnd);

  const lines = file.toString('latin1').match(/^[0-9a-f]{40} .+\n/gm) ?? [];
  lines.sort((a, b) => (a.slice(NAME_OFFSET) < b.slice(NAME_OFFSET) ? -1 : 1));
  return Buffer.from(lines.join(''), 'latin1');
}

function firstNotBefore(records: Buffer, name: Buffer): number {
  let low = 0;
  let high = records.length;

  while (low < high) {
    const at = recordAround(records, (low + high) >>> 1);
    const record = records.subarray(at + NAME_OFFSET, records.indexOf(NEWLINE, at));
    if (record.compare(name) < 0) low = next(records, at);
    else high = at;
  }
  return low;
}

// A line that starts with a caret holds what a tag points to, and belongs to the record above it.

function recordAround(records: Buffer, offset: number): number {
  const start = offset === 0 ? 0 : records.lastIndexOf(NEWLINE, offset - 1) + 1;
  return start > 0 && records[start] === CARET ? recordAround(records, start - 1) : start;
}

function next(records: Buffer, at: number): number {
  const start = records.indexOf(NEWLINE, at) + 1;
  return records[start] === CARET ? next(records, start) : start;
}
