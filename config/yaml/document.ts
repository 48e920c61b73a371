import { getOrAdd } from '../collections.ts';
import { decodeText, EncodingError } from '../text.ts';
import { ValueBuilder, type ItemError, type Offsets, type RepeatedKey, type YamlOptions } from './build.ts';
import { positionAt, readEvents, YamlError, type TextPosition } from './events.ts';
import { entryOf, isList, OverrideValue, type Path, type YamlValue } from './values.ts';

export const MAX_FILE_BYTES = 4 * 2 ** 20;

export const TOO_LARGE = `This file is larger than ${MAX_FILE_BYTES / 2 ** 20} MiB. Split it into several.`;

interface Parsed {
  readonly value: YamlValue;
  readonly source: string;
  readonly offsets: Offsets;
}

/**
 * Holds the text of a YAML file, and finds the position of any value in it. Only errors and explanations need
 * positions, so they are found by parsing the text again, and a layout spends no memory on them.
 */
export class YamlDocument {
  readonly text: string;
  readonly #positions = new Map<string, TextPosition>();
  #parsed: WeakRef<Parsed> | undefined;

  constructor(text: string) {
    this.text = text.includes('\r') ? text.replace(/\r\n?/g, '\n') : text;
  }

  /** Returns where the path's last key or entry is written. A path that leads nowhere gives the last step found. */
  positionOf(path: Path): TextPosition {
    return getOrAdd(this.#positions, JSON.stringify(path), () => this.#find(path));
  }

  line(number: number): string | undefined {
    return this.text.split('\n', number)[number - 1];
  }

  #find(path: Path): TextPosition {
    const { value: top, source, offsets } = this.#parse();
    let value: YamlValue | undefined = top;
    let offset = 0;

    for (const step of path) {
      if (value instanceof OverrideValue) value = value.value;
      // One value may stand where a list is expected.
      if (step === 0 && !isList(value)) continue;
      if (typeof value !== 'object' || value === null) break;

      offset = offsets.get(value)?.get(step) ?? offset;
      value = isList(value) ? value[Number(step)] : entryOf(value, String(step));
    }
    return positionAt(source, offset);
  }

  #parse(): Parsed {
    const known = this.#parsed?.deref();
    if (known) return known;

    const events = readEvents(this.text);
    const offsets: Offsets = new Map();
    const value = new ValueBuilder(events, { offsets, allowsRepeatedKeys: true }).document();
    const parsed = { value, source: events.source, offsets };
    this.#parsed = new WeakRef(parsed);
    return parsed;
  }
}

export type YamlResult = { readonly document: YamlDocument } & (
  | {
      readonly value: YamlValue;
      readonly itemErrors: readonly ItemError[];
      readonly repeatedKeys: readonly RepeatedKey[];
    }
  | { readonly error: YamlError }
);

/** Reads a file as PyYAML would, with Zuul's tags. */
export function readYaml(bytes: Uint8Array, options: YamlOptions = {}): YamlResult {
  let document = new YamlDocument('');

  try {
    if (bytes.length > MAX_FILE_BYTES) throw new YamlError(TOO_LARGE, { line: 1, column: 1 });
    document = new YamlDocument(decodeText(bytes));

    const builder = new ValueBuilder(readEvents(document.text), options);
    const value = builder.document();
    return { document, value, itemErrors: builder.itemErrors, repeatedKeys: builder.repeatedKeys };
  } catch (error) {
    if (error instanceof YamlError) return { document, error };
    if (!(error instanceof EncodingError)) throw error;
    return { document, error: new YamlError(error.message, { line: error.line, column: 1 }) };
  }
}
