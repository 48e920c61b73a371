import { homedir } from 'node:os';
import { resolve } from 'node:path';
import { z, type ZodType } from 'zod';
import { didYouMean, nearest } from '../suggest.ts';
import type { IniEntry, IniSection } from './ini.ts';
import { interpolate } from './interpolate.ts';
import { SiteFileError } from './problem.ts';

/** All sections of one file share this context. */
export interface SectionContext {
  readonly folder: string;
  /** The entries of `[DEFAULT]`. */
  readonly defaults: ReadonlyMap<string, IniEntry>;
  /** The `ZUUL_` environment variables, by their names in lower case. */
  readonly variables: ReadonlyMap<string, string>;
  notice(line: number, message: string): void;
}

/** Reads the settings of one section, and remembers which were asked for. */
export class Section {
  readonly name: string;
  /** The line of the section's header, if the file has such a section. */
  readonly line: number | undefined;

  readonly #own: ReadonlyMap<string, IniEntry>;
  readonly #entries: ReadonlyMap<string, IniEntry>;
  readonly #context: SectionContext;
  readonly #asked = new Set<string>();

  constructor(name: string, section: IniSection | undefined, context: SectionContext) {
    this.name = name;
    this.line = section?.line;
    this.#own = section?.entries ?? new Map();
    this.#entries = new Map(section && [...context.defaults, ...section.entries]);
    this.#context = context;
  }

  keys(): string[] {
    return [...this.#entries.keys()];
  }

  lineOf(key: string): number | undefined {
    return this.#entries.get(key)?.line ?? this.line;
  }

  /** Returns the value exactly as Zuul would read it. */
  verbatim(key: string): string | undefined {
    this.#asked.add(key);

    const entry = this.#entries.get(key);
    const lookUp = (name: string) => this.#entries.get(name)?.value ?? this.#context.variables.get(name);
    return entry && interpolate(key, entry, lookUp);
  }

  /**
   * Returns a one-line value that is no secret, since it may be quoted in a message. An empty value counts as not set.
   */
  text(key: string): string | undefined {
    const value = this.verbatim(key)?.trim();
    if (!value) return undefined;

    if (value.includes('\n')) {
      throw this.error(
        key,
        `"${key}" goes on into the next line, which is indented further. Remove that indentation.`,
      );
    }

    const advice = adviceOn(value);
    if (advice) this.#context.notice(this.lineOf(key) ?? 0, `"${key}" is read as ${value}. ${advice}`);
    return value;
  }

  path(key: string): string | undefined {
    const value = this.text(key)?.replace(/^~(?=\/|$)/, () => homedir());
    return value && resolve(this.#context.folder, value);
  }

  requiredPath(key: string, example: string): string {
    const path = this.path(key);
    if (path === undefined) throw this.missing(key, example);
    return path;
  }

  /** Reads a value with a schema. In the error message, `expected` completes "It must be". */
  parsed<Value>(key: string, schema: ZodType<Value>, expected: string): Value | undefined {
    const value = this.text(key);
    if (value === undefined) return undefined;

    const result = schema.safeParse(value);
    if (result.success) return result.data;
    throw this.#invalid(key, value, `It must be ${expected}.`);
  }

  integer(key: string, min: number, max: number): number | undefined {
    const schema = z
      .string()
      .regex(/^\+?\d+$/)
      .transform(Number)
      .pipe(z.number().min(min).max(max));
    return this.parsed(key, schema, `a whole number from ${min} to ${max}`);
  }

  /** Takes the same words as Python's `configparser`, in any case. */
  flag(key: string): boolean | undefined {
    const schema = z.stringbool({ truthy: ['true', 'yes', 'on', '1'], falsy: ['false', 'no', 'off', '0'] });
    return this.parsed(key, schema, 'true or false');
  }

  /** Reads a list whose entries are separated by commas, spaces or line ends. Repeats are dropped. */
  words(key: string): string[] {
    const words = (this.verbatim(key) ?? '').split(/[\s,]+/).filter(Boolean);
    const stray = words.find((word) => /^[#;"'“‘]/.test(word));
    if (stray === undefined) return [...new Set(words)];
    throw this.error(key, `"${key}" has ${stray}. Leave out quotes, and give a comment its own line.`);
  }

  choice<Choice extends string>(key: string, choices: readonly Choice[]): Choice | undefined {
    const value = this.text(key);
    const choice = choices.find((candidate) => candidate === value);
    if (value === undefined || choice) return choice;
    throw this.#invalid(key, value, `It must be ${choices.join(' or ')}.${didYouMean(value, choices)}`);
  }

  /** Makes an error that points at the line of a setting. */
  error(key: string, message: string): SiteFileError {
    return new SiteFileError(this.lineOf(key), message);
  }

  /** Makes the error for a required setting that is missing. It points at a misspelling of the key, if there is one. */
  missing(key: string, example: string): SiteFileError {
    const others = [...this.#own.keys()].filter((other) => other !== key);
    const misspelt = nearest(key, others);

    return misspelt
      ? this.error(misspelt, `"${misspelt}" is not a setting. Did you mean "${key}"?`)
      : this.error(key, `[${this.name}] needs "${key}". Add a line such as ${key}=${example}`);
  }

  /** Lists the keys of this section that nothing has asked for, each with the key that it may be a typo of. */
  unread(): { key: string; line: number; meant: string | undefined }[] {
    return [...this.#own]
      .filter(([key]) => !this.#asked.has(key))
      .map(([key, { line }]) => ({ key, line, meant: nearest(key, this.#asked) }));
  }

  #invalid(key: string, value: string, remedy: string): SiteFileError {
    const cause = `"${key}" in [${this.name}] cannot be ${JSON.stringify(value)}.`;
    return this.error(key, [cause, remedy, adviceOn(value)].filter(Boolean).join(' '));
  }
}

/** Gives advice if the value shows a habit from other formats, which this format takes literally. */
export function adviceOn(value: string): string | undefined {
  if (/\s[#;]/.test(value)) return 'A comment needs a line of its own.';
  if (/^["'“‘].*["'”’]$/.test(value)) return 'Quotes are part of a value, so leave them out.';
  return undefined;
}
