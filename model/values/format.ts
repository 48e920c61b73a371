/** Python's `str.format`, as far as Zuul v2's templates and patterns for addresses use it. */

const PIECE = /\{\{|\}\}|\{([^{}]*)\}/g;

/** The names in braces, such as `build.parameters[LOG_PATH]`. */
export function fieldsIn(pattern: string): string[] {
  return [...pattern.matchAll(PIECE)].flatMap(([, field]) => field ?? []);
}

/** Nothing, if a field has no value. */
export function fillIn(pattern: string, values: ReadonlyMap<string, string>): string | undefined {
  if (!pattern.includes('{') && !pattern.includes('}')) return pattern;
  if (fieldsIn(pattern).some((field) => !values.has(field))) return undefined;

  return pattern.replace(PIECE, (piece, field?: string) => values.get(field ?? '') ?? piece.charAt(0));
}
