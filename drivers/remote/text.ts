/** Limits and escaping for the text that comes from a forge or is posted to one. */
import { clip, MAX_LINE_LENGTH } from '../change-text.ts';

// A change travels in many messages, so the text that its author controls is limited.
export const MAX_COMMENT_LENGTH = 16_384;
export const MAX_MESSAGE_LENGTH = 4000;

/** A report's comment is searched for from this long before the report, since the two clocks may differ. */
export const CLOCK_SLACK_MS = 24 * 60 * 60_000;

const MARKER = /<!-- sluice [\w.%-]+ -->\s*$/;

/**
 * A report quotes changes and jobs, and is posted with the gate's rights. So nothing in it may run as a slash command,
 * mention someone, load an image or be HTML.
 */
export function asInertMarkdown(text: string): string {
  return text
    .replace(/\r\n?/g, '\n')
    .replaceAll('<', '&lt;')
    .replaceAll('![', '!&#91;')
    .replace(/(?<!\w)@(?=\w)/g, '@\u2060')
    .replace(/^([ \t]*)\//gm, '$1\\/');
}

/** Builds a comment with an invisible marker, by which `isMarked` finds it again. */
export function markedComment(text: string, marker: string, maxLength: number): string {
  const mark = markOf(marker);
  return `${clip(asInertMarkdown(text), maxLength - mark.length - 2)}\n\n${mark}`;
}

export function isMarked(comment: string, marker: string): boolean {
  return comment.includes(markOf(marker));
}

/** True for a comment that Sluice posted. It must be ignored, as it may hold the word that triggers its pipeline. */
export function isOwnComment(comment: string): boolean {
  return MARKER.test(comment.slice(-MAX_LINE_LENGTH));
}

function markOf(marker: string): string {
  return `<!-- sluice ${encodeURIComponent(marker)} -->`;
}
