/** A character, an escape or a simple class. No two of the choices start alike, so matching never backtracks far. */
const ATOM = String.raw`[\w ,./:=@~-]|\\[./+_\-dsw]|\[\^?(?:a-z|A-Z|0-9|[./_])+\]`;
const RUN = String.raw`[$^|]|(?:${ATOM})[*+?]?`;
const PLAIN = new RegExp(String.raw`^(?:${RUN}|\((?:\?:)?(?:${RUN})*\)[*+?]?)*$`);

/**
 * True if a pattern is so simple that RE2 is sure to accept it. Most patterns are, and a large tenant has thousands
 * that no change will ever meet, so loading a tenant need not compile them.
 */
export function isPlain(source: string): boolean {
  return PLAIN.test(source);
}
