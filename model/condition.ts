/** A regular expression, matched from the start of a text. */
export interface Pattern {
  readonly regex: string;
  readonly negate: boolean;
}

/**
 * A test of an event or a change. Drivers translate their triggers and requirements into this form,
 * so that actors decide on them without knowing any forge.
 *
 * An event is tested as `{ type, ...facts }`, and a change as its `facts`.
 */
export type Condition =
  | { readonly all: readonly Condition[] }
  | { readonly any: readonly Condition[] }
  | { readonly not: Condition }
  | { readonly fact: string; readonly is: string | number | boolean }
  | { readonly fact: string; readonly matches: Pattern };
