/** Text on its way from a forge, and to one. */
import { clip, MAX_LINE_LENGTH } from '../change-text.ts';

// A change travels in many messages, so what its author can put into it is bounded.
export const MAX_COMMENT_LENGTH = 16_384;
export const MAX_MESSAGE_LENGTH = 4000;

/** How much earlier than the report its comment is looked for, since the two clocks may differ. */
export const CLOCK_SLACK_MS = 24 * 60 * 60_000;

const MARKER = /<!-- sluice [\w.%-]+ -->\s*$/;

/**
 * A report holds the words of changes and jobs, and is posted with the gate's rights. So nothing in it may
 * run as a slash command, mention someone, load an image or be HTML.
 */
export function asInertMarkdown(text: string): string {
  return text
    .replace(/\r\n?/g, '\n')
    .replaceAll('<', '&lt;')
    .replaceAll('![', '!&#91;')
    .replace(/(?<!\w)@(?=\w)/g, '@\u2060')
    .replace(/^([ \t]*)\//gm, '$1\\/');
}

/** A comment that `isMarked` finds again. The marker does not show. */
export function markedComment(text: string, marker: string, maxLength: number): string {
  const mark = markOf(marker);
  return `${clip(asInertMarkdown(text), maxLength - mark.length - 2)}\n\n${mark}`;
}

export function isMarked(comment: string, marker: string): boolean {
  return comment.includes(markOf(marker));
}

/** A report may well hold the word that triggers its pipeline. */
export function isOwnComment(comment: string): boolean {
  return MARKER.test(comment.slice(-MAX_LINE_LENGTH));
}

function markOf(marker: string): string {
  return `<!-- sluice ${encodeURIComponent(marker)} -->`;
}
