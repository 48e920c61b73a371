/** A regular expression, matched from the start of a text. */
export interface Pattern {
  readonly regex: string;
  readonly negate: boolean;
}

/**
 * A test of an event or a change. Drivers translate their triggers and requirements into this form,
 * so that actors decide on them without knowing any forge.
 *
 * A change is tested as its `facts`. An event is tested as `{ type, ...facts }`, and an event of a change
 * has the change's facts under `change`.
 */
export type Condition =
  | { readonly all: readonly Condition[] }
  | { readonly any: readonly Condition[] }
  | { readonly not: Condition }
  | { readonly fact: string; readonly is: string | number | boolean }
  | { readonly fact: string; readonly matches: Pattern }
  /** The fact is the name of the tenant that asks. A pipeline's definition may serve several. */
  | { readonly fact: string; readonly isTenant: true }
  /** The fact is a time, in milliseconds since 1970. */
  | { readonly fact: string; readonly olderThanMs: number }
  /**
   * The fact is a list, or one value. An element that is an object is tested as it is, and any other as `{ value }`.
   * `lack` is a clause that tells an author that no element fits.
   */
  | { readonly fact: string; readonly some: Condition; readonly lack?: string };
