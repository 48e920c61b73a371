import type { Finding } from '../problem.ts';
import { decodeText, EncodingError } from '../text.ts';
import { Builder, type Flaw, type Leniency, type Offsets } from './build.ts';
import { positionAt, readEvents, YamlError, type Position } from './events.ts';
import { Controlled, entryOf, isList, type Path, type Value } from './values.ts';

export const MAX_FILE_BYTES = 4 * 2 ** 20;

export const TOO_LARGE = `This file is larger than ${MAX_FILE_BYTES / 2 ** 20} MiB. Split it into several.`;

interface Located {
  readonly value: Value;
  readonly source: string;
  readonly offsets: Offsets;
}

/**
 * The text of a YAML file, which can say where any of its values lies. Positions are wanted only for
 * errors and explanations, so they are found by reading the text again, and cost a layout no memory.
 */
export class Document {
  readonly text: string;
  readonly #positions = new Map<string, Position>();
  #located: WeakRef<Located> | undefined;

  constructor(text: string) {
    this.text = text.includes('\r') ? text.replace(/\r\n?/g, '\n') : text;
  }

  /** Where the path's last key or entry is written. A path that leads nowhere stops at what it has found. */
  positionOf(path: Path): Position {
    const key = JSON.stringify(path);
    const position = this.#positions.get(key) ?? this.#find(path);
    this.#positions.set(key, position);
    return position;
  }

  line(number: number): string | undefined {
    return this.text.split('\n', number)[number - 1];
  }

  #find(path: Path): Position {
    const { value: top, source, offsets } = this.#locate();
    let value: Value | undefined = top;
    let offset = 0;

    for (const step of path) {
      if (value instanceof Controlled) value = value.value;
      // One value may stand where a list is expected.
      if (step === 0 && !isList(value)) continue;
      if (typeof value !== 'object' || value === null) break;

      offset = offsets.get(value)?.get(step) ?? offset;
      value = isList(value) ? value[Number(step)] : entryOf(value, String(step));
    }
    return positionAt(source, offset);
  }

  #locate(): Located {
    const known = this.#located?.deref();
    if (known) return known;

    const events = readEvents(this.text);
    const offsets: Offsets = new Map();
    const located = {
      value: new Builder(events, { offsets, allowsRepeatedKeys: true }).document(),
      source: events.source,
      offsets,
    };
    this.#located = new WeakRef(located);
    return located;
  }
}

export type Reading = { readonly document: Document } & (
  | { readonly value: Value; readonly flaws: readonly Flaw[]; readonly repeats: readonly Finding[] }
  | { readonly error: YamlError }
);

/** Reads a file as PyYAML would, with Zuul's tags. */
export function readYaml(bytes: Uint8Array, leniency: Leniency = {}): Reading {
  let document = new Document('');

  try {
    if (bytes.length > MAX_FILE_BYTES) throw new YamlError(TOO_LARGE, { line: 1, column: 1 });
    document = new Document(decodeText(bytes));

    const builder = new Builder(readEvents(document.text), leniency);
    return { document, value: builder.document(), flaws: builder.flaws, repeats: builder.repeats };
  } catch (error) {
    if (error instanceof YamlError) return { document, error };
    if (!(error instanceof EncodingError)) throw error;
    return { document, error: new YamlError(error.message, { line: error.line, column: 1 }) };
  }
}
