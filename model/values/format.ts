/** The part of Python's `str.format` that Zuul v2's job templates and URL patterns use. */

const PIECE = /\{\{|\}\}|\{([^{}]*)\}/g;

/** Lists the names that a pattern has in braces, such as `build.parameters[LOG_PATH]`. */
export function fieldsIn(pattern: string): string[] {
  return [...pattern.matchAll(PIECE)].flatMap(([, field]) => field ?? []);
}

/** Fills in a pattern's fields. Returns undefined if any field has no value. */
export function fillIn(pattern: string, values: ReadonlyMap<string, string>): string | undefined {
  if (!pattern.includes('{') && !pattern.includes('}')) return pattern;
  if (fieldsIn(pattern).some((field) => !values.has(field))) return undefined;

  return pattern.replace(PIECE, (piece, field?: string) => values.get(field ?? '') ?? piece.charAt(0));
}
