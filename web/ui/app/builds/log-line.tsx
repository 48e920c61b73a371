/** Renders one line of a log. */
import type { VNode } from 'preact';
import { useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';

import { navigate } from '../lib/location.ts';
import { Coloured, plainText } from './ansi.tsx';

/** A longer line is drawn in pieces of this many characters, with a button for the rest. */
const PIECE_LENGTH = 20_000;

/** Gives the last non-blank state of a line that carriage returns overwrote, as a progress bar does. */
export function lastStateOf(line: string): string {
  if (!line.includes('\r')) return line;
  return line.split('\r').findLast((state) => plainText(state).trim() !== '') ?? '';
}

/** Gives the index of the search text in the line, ignoring case and colours, or -1. */
export function indexOfMatch(line: string, wanted: string): number {
  return plainText(line).toLowerCase().indexOf(wanted.toLowerCase());
}

interface LineProps {
  readonly text: string;
  readonly index: number;
  readonly isMarked: boolean;
  /** The search text, if this line contains it. */
  readonly match?: string;
}

export function Line({ text: rawText, index, isMarked, match }: LineProps): VNode {
  const content = useRef<HTMLSpanElement>(null);
  const [length, setLength] = useState(PIECE_LENGTH);
  const href = `${location.pathname}${location.search}#L${index + 1}`;

  const { text, start, matchAt } = useMemo(() => viewOf(rawText, match), [rawText, match]);
  const drawn = useMemo(() => <Coloured text={text.slice(start, start + length)} />, [text, start, length]);
  const rest = text.length - start - length;

  useLayoutEffect(() => {
    if (isMarked && content.current && matchAt >= 0) scrollToColumn(content.current, matchAt - start);
  }, [isMarked, matchAt]);

  function link(event: Event): void {
    event.preventDefault();
    navigate(href, { replace: true });
  }

  return (
    <div class={`line ${isMarked ? 'marked' : match === undefined ? '' : 'found'}`} data-line={index}>
      <a href={href} tabIndex={-1} onClick={link}>
        {index + 1}
      </a>
      {start > 0 && <span class="soft cut">{start} characters … </span>}
      <span ref={content}>{drawn}</span>
      {rest > 0 && (
        <button class="link cut" onClick={() => setLength(2 * length)}>
          … {rest} more characters
        </button>
      )}
    </div>
  );
}

/** Picks the text to draw so that a match is visible, even if it was overwritten or lies far along the line. */
function viewOf(rawText: string, match?: string): { text: string; start: number; matchAt: number } {
  const last = lastStateOf(rawText);
  if (match === undefined) return { text: last, start: 0, matchAt: -1 };

  const whole = indexOfMatch(last, match) >= 0 ? last : rawText.replace(/\r+$/, '').replaceAll('\r', ' ⏎ ');
  const matchAt = indexOfMatch(whole, match);
  if (whole.length <= PIECE_LENGTH) return { text: whole, start: 0, matchAt };

  // The colours are dropped, so that an index in the plain text is also an index in what is drawn.
  const isFar = matchAt + match.length > PIECE_LENGTH;
  return { text: plainText(whole), start: isFar ? Math.max(0, matchAt - PIECE_LENGTH / 2) : 0, matchAt };
}

function scrollToColumn(content: HTMLElement, column: number): void {
  const box = content.closest('.log');
  if (!box) return;

  const { left, width } = content.getBoundingClientRect();
  const offset =
    left - box.getBoundingClientRect().left + (width * column) / (content.textContent.length || 1);
  if (offset < 0 || offset > box.clientWidth * 0.8) box.scrollBy({ left: offset - box.clientWidth / 3 });
}
