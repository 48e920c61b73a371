/** Reads the parts of a change's text that every driver needs. */

// A change travels in many messages, so what its author can put into it is bounded.
export const MAX_LINE_LENGTH = 500;
const MAX_DEPENDENCIES = 200;
const MAX_SEARCHED_LENGTH = 4 * MAX_LINE_LENGTH;

/** A `Depends-On` line may be an item of a list, or in bold, since a description is Markdown. */
const DEPENDS_ON = /^[ \t]*(?:[-*+] )?(?:\*\*)?depends-on(?:\*\*)?[ \t]*:(?:\*\*)?(.*)/gim;

/** An address ends before a bracket, a quote, or the punctuation of a sentence. */
const ADDRESS = /https?:\/\/[^\s<>()[\]`"]*[^\s<>()[\]`".,;]/gi;

export function clip(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length - 1).replace(/\p{Surrogate}$/u, '')}…` : text;
}

/** Returns the targets of a description's `Depends-On` lines. */
export function dependenciesIn(description: string): string[] {
  const written = [...description.matchAll(DEPENDS_ON)].flatMap(([, rest = '']) => targetsIn(rest));
  const targets = new Set(written.map((target) => clip(target, MAX_LINE_LENGTH)));

  targets.delete('');
  return [...targets].slice(0, MAX_DEPENDENCIES);
}

function targetsIn(rest: string): string[] {
  const text = rest.trim().slice(0, MAX_SEARCHED_LENGTH);
  return text.match(ADDRESS) ?? [text.replace(/^`(.*)`$/, '$1')];
}
