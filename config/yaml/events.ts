/** Runs js-yaml's parser, and forgives what PyYAML forgives. */
import { parseEvents, YAMLException, type Event } from 'js-yaml';
import { CONFLICT_ADVICE, CONFLICT_MARKER } from '../text.ts';

export const MAX_DEPTH = 64;

/** Each repair costs one more parse, so the characters parsed for one file are limited in total. */
const MAX_REPARSED_CHARACTERS = 16_000_000;
const MAX_REPAIRS = 1000;

/** This error makes a whole file unreadable. */
export class YamlError extends Error {
  readonly line: number;
  readonly column: number;

  constructor(message: string, { line, column }: TextPosition) {
    super(message);
    this.line = line;
    this.column = column;
  }
}

/** Lines and columns count from 1. */
export interface TextPosition {
  readonly line: number;
  readonly column: number;
}

export function positionAt(text: string, offset: number): TextPosition {
  let line = 1;
  let start = 0;
  for (let end = text.indexOf('\n'); end >= 0 && end < offset; end = text.indexOf('\n', start)) {
    line++;
    start = end + 1;
  }
  return { line, column: offset - start + 1 };
}

export interface YamlEvents {
  readonly events: readonly Event[];
  /** The events' offsets refer to this text. It has the same lines as the original, some with added spaces. */
  readonly source: string;
}

const UNDERINDENTED = 'deficient indentation';
const UNCLOSED =
  'A quote or a bracket that opens before this line is still open. Close it, or indent this line.';

/**
 * PyYAML lets the lines inside quotes and brackets start in any column, and the standard does not.
 * Spaces mean nothing there, so such a line is indented and the text is parsed again.
 *
 * @throws YamlError
 */
export function readEvents(text: string): YamlEvents {
  let source = text;
  /** This holds the first and last lines of the latest run of repairs. */
  let run: { first: number; last: number } | undefined;

  for (let repairs = 0; ; repairs++) {
    try {
      return { events: parseEvents(source, { maxDepth: MAX_DEPTH }), source };
    } catch (error) {
      if (!(error instanceof YAMLException)) throw error;

      const offset = Math.min(error.mark?.position ?? 0, source.length);
      const position = positionAt(source, offset);
      const continuesRun = run !== undefined && position.line <= run.last + 2;
      const mayRepair = repairs < MAX_REPAIRS && repairs * text.length < MAX_REPARSED_CHARACTERS;
      const repaired = mayRepair ? repair(source, offset, error.reason) : undefined;

      if (repaired === undefined) {
        const leftover = leftoverNear(source, position.line);
        if (leftover) throw leftover;
        if (run && continuesRun) throw new YamlError(UNCLOSED, { line: run.first, column: 1 });
        throw new YamlError(explain(error.reason), position);
      }
      if (error.reason === UNDERINDENTED) {
        run = { first: run && continuesRun ? run.first : position.line, last: position.line };
      }
      source = repaired;
    }
  }
}

function repair(source: string, offset: number, reason: string): string | undefined {
  // PyYAML also takes a comment that touches a closing quote or bracket.
  if (source[offset] === '#' && /["'\]}]/.test(source.charAt(offset - 1))) {
    return `${source.slice(0, offset)} ${source.slice(offset)}`;
  }
  if (reason !== UNDERINDENTED || offset === source.length) return undefined;

  const start = source.lastIndexOf('\n', offset - 1) + 1;
  const lineAbove = source.slice(source.lastIndexOf('\n', start - 2) + 1, start);
  const padding = Math.max(2, lineAbove.search(/[^ -]/) - (offset - start));
  return source.slice(0, start) + ' '.repeat(padding) + source.slice(start);
}

/** Editors and pasting leave these behind. The parser fails on the same line or on the next. */
const LEFTOVERS = [
  [/^ *\t/, 'This line is indented with a tab, which YAML forbids. Use spaces.'],
  [
    /^[ -]*(?:[^\s#:]+:)?[^\S \t\r]/,
    'This line has a no-break space, or another that YAML takes for a letter. Type a plain one.',
  ],
  [/^```/, 'This is the fence of a Markdown block. Remove it.'],
] as const;

function leftoverNear(source: string, line: number): YamlError | undefined {
  const lines = source.split('\n', line);

  // The parser may take a conflict marker for text, and fail only many lines later.
  const marked = lines.findIndex((text) => CONFLICT_MARKER.test(text));
  if (marked >= 0) return new YamlError(CONFLICT_ADVICE, { line: marked + 1, column: 1 });

  for (const candidate of [line, line - 1]) {
    const [, message] = LEFTOVERS.find(([pattern]) => pattern.test(lines[candidate - 1] ?? '')) ?? [];
    if (message) return new YamlError(message, { line: candidate, column: 1 });
  }
  return undefined;
}

function explain(reason: string): string {
  if (reason === UNDERINDENTED) return UNCLOSED;
  if (/maxDepth/.test(reason)) return `This is nested more than ${MAX_DEPTH} levels deep. Flatten it.`;
  if (/^tab /.test(reason)) return 'YAML forbids a tab here. Use spaces.';

  const advice = /indentation|mapping key|separator/.test(reason)
    ? 'Line it up with its neighbours, and quote any value that holds ": " or starts with a symbol.'
    : 'Mend it, or put the value in quotes.';
  return `This is not valid YAML: ${reason}. ${advice}`;
}
