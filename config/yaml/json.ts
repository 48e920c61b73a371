import { Encrypted, ExactNumber } from './values.ts';

/** The one key of the object that stands for an encrypted value. It holds the list of chunks. */
export const ENCRYPTED_KEY = '!encrypted/pkcs1-oaep';

export interface JsonStyle {
  /** Spaces for each level. Without it the text is one line. */
  readonly indent?: number;
  /** Makes the text of equal values equal. */
  readonly sortKeys?: boolean;
}

/** As `JSON.stringify`, but numbers stay as YAML had them. */
export function toJson(value: unknown, style: JsonStyle = {}, depth = 0): string {
  if (typeof value !== 'object' || value === null) return JSON.stringify(value ?? null);
  if (value instanceof ExactNumber) return value.json;
  if (value instanceof Encrypted) return toJson({ [ENCRYPTED_KEY]: value.chunks }, style, depth);

  const inner = (member: unknown) => toJson(member, style, depth + 1);
  if (Array.isArray(value)) return `[${join(value.map(inner), style, depth)}]`;

  const entries = Object.entries(value).filter(([, member]) => member !== undefined);
  if (style.sortKeys) entries.sort(([a], [b]) => (a < b ? -1 : 1));

  const colon = style.indent ? ': ' : ':';
  const members = entries.map(([key, member]) => JSON.stringify(key) + colon + inner(member));
  return `{${join(members, style, depth)}}`;
}

function join(members: readonly string[], { indent }: JsonStyle, depth: number): string {
  if (!indent || members.length === 0) return members.join(',');

  const margin = `\n${' '.repeat(indent * depth)}`;
  return members.map((member) => margin + ' '.repeat(indent) + member).join(',') + margin;
}

export function isSameValue(a: unknown, b: unknown): boolean {
  return a === b || toJson(a, { sortKeys: true }) === toJson(b, { sortKeys: true });
}
