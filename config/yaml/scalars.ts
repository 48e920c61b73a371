/** Resolves unquoted scalars as PyYAML does under YAML 1.1, because Zuul's files are written for that. */
import { ExactNumber, type YamlValue } from './values.ts';

const WORDS = new Map<string, YamlValue>([
  ['', null],
  ['~', null],
  ...spellings(['null'], null),
  // Unlike the standard, PyYAML leaves "y" and "n" alone.
  ...spellings(['true', 'yes', 'on'], true),
  ...spellings(['false', 'no', 'off'], false),
]);

function spellings(words: readonly string[], value: YamlValue): [string, YamlValue][] {
  return words
    .flatMap((word) => [word, word.toUpperCase(), word.charAt(0).toUpperCase() + word.slice(1)])
    .map((word) => [word, value]);
}

/** Longer numbers stay text, because converting them takes time that grows faster than they do. */
const MAX_NUMBER_LENGTH = 4300;

const INTEGER = /^[-+]?(?:0b[01_]+|0x[\da-fA-F_]+|0[0-7_]*|[1-9][\d_]*(?::[0-5]?\d)*)$/;
const DECIMAL = /^(?:[-+]?\d[\d_]*\.[\d_]*|\.\d[\d_]*)(?:[eE][-+]\d+)?$/;
const BASE_60_DECIMAL = /^[-+]?\d[\d_]*(?::[0-5]?\d)+\.[\d_]*$/;
const INFINITY = /^[-+]?\.(?:inf|Inf|INF)$/;

/** Dates and `.nan` stay text, because JSON, in which values reach jobs, has nothing else for them. */
export function resolvePlain(text: string): YamlValue {
  const word = text.length <= 5 ? WORDS.get(text) : undefined;
  if (word !== undefined) return word;
  if (!/^[-+.\d]/.test(text) || text.length > MAX_NUMBER_LENGTH) return text;

  if (INTEGER.test(text)) return integerOf(text);
  if (DECIMAL.test(text) || BASE_60_DECIMAL.test(text)) return decimalOf(text);
  return INFINITY.test(text) ? floatOf(text.startsWith('-') ? -Infinity : Infinity) : text;
}

/** Resolves a scalar under one of YAML's own tags, such as `!!str`. Returns undefined if it is not of that type. */
export function resolveTyped(type: string, text: string): YamlValue | undefined {
  if (type === 'str' || type === 'timestamp') return text;
  if (type === 'null') return null;

  const value = resolvePlain(text);
  if (type === 'bool') return typeof value === 'boolean' ? value : undefined;
  if (type === 'int') return INTEGER.test(text) ? value : undefined;
  if (type !== 'float') return undefined;

  if (!INTEGER.test(text) && (typeof value === 'number' || value instanceof ExactNumber)) return value;
  return text.trim() === '' || Number.isNaN(Number(text)) ? undefined : floatOf(Number(text));
}

function integerOf(text: string): YamlValue {
  const digits = text.replace(/[-+_]/g, '');
  if (digits === '0b' || digits === '0x') return text;

  const magnitude = digits
    .replace(/^0(?=\d)/, '0o')
    .split(':')
    .reduce((sum, part) => sum * 60n + BigInt(part), 0n);
  const integer = text.startsWith('-') ? -magnitude : magnitude;
  return magnitude <= Number.MAX_SAFE_INTEGER ? Number(integer) : new ExactNumber(String(integer));
}

function decimalOf(text: string): YamlValue {
  const parts = text.replace(/^[-+]|_/g, '').split(':');
  const magnitude = parts.reduce((sum, part) => sum * 60 + Number(part), 0);
  return floatOf(text.startsWith('-') ? -magnitude : magnitude);
}

function floatOf(number: number): YamlValue {
  // JSON has no word for infinity, but every reader takes this for it.
  if (!Number.isFinite(number)) return new ExactNumber(number < 0 ? '-1e999' : '1e999');
  if (!Number.isInteger(number)) return number;

  const text = Object.is(number, -0) ? '-0' : String(number);
  return new ExactNumber(text.includes('e') ? text : `${text}.0`);
}
