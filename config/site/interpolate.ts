import type { IniEntry } from './ini.ts';
import { SiteFileError } from './problem.ts';

/** Python's `configparser` allows the same depth. */
const MAX_DEPTH = 10;
const MAX_REFERENCES = 1000;
const MAX_VALUE_LENGTH = 1024 * 1024;

/** Replaces `%(name)s` with the value of that name, and `%%` with `%`. */
export function interpolate(
  key: string,
  entry: IniEntry,
  lookUp: (name: string) => string | undefined,
): string {
  const fault = (message: string) => new SiteFileError(entry.line, `"${key}" ${message}`);
  let references = 0;
  let length = 0;

  function expand(text: string, via: string | undefined, depth: number): string {
    length += text.length;
    if (depth > MAX_DEPTH || references++ > MAX_REFERENCES || length > MAX_VALUE_LENGTH) {
      throw fault('refers to itself, or to too many other values. Write its value out.');
    }

    return text.replace(/%(?:%|\(([^()]+)\)s)?/g, (match, name: string | undefined) => {
      if (match === '%%') return '%';
      if (name === undefined) {
        throw fault(`has a lone %${via ? ` in the value of ${via}` : ''}. Write %% for a percent sign.`);
      }

      const value = lookUp(name.toLowerCase());
      if (value === undefined) throw fault(`refers to %(${name})s, which is not set. ${howToSet(name)}`);
      return value.includes('%') ? expand(value, name, depth + 1) : counted(value);
    });
  }

  function counted(value: string): string {
    length += value.length;
    if (length > MAX_VALUE_LENGTH) throw fault(`is longer than ${MAX_VALUE_LENGTH} characters. Shorten it.`);
    return value;
  }

  return expand(entry.value, undefined, 1);
}

function howToSet(name: string): string {
  return /^zuul_/i.test(name)
    ? `Set the environment variable ${name.toUpperCase()}.`
    : 'Set it in this section or in [DEFAULT]. Only environment variables that begin with ZUUL_ are read.';
}
