/** One line of a log. */
import type { VNode } from 'preact';
import { useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';

import { go } from '../lib/location.ts';
import { Coloured, plainText } from './ansi.tsx';

/** A longer line is drawn in pieces of this many characters, with a button for the rest. */
const PIECE_LENGTH = 20_000;

/** Of a line that was written over, as by a progress bar, the last state that shows anything. */
export function lastStateOf(line: string): string {
  return line.includes('\r')
    ? (line.split('\r').findLast((state) => plainText(state).trim() !== '') ?? '')
    : line;
}

/** Where the text is in the line, whatever its case and colours, or -1. */
export function placeIn(line: string, wanted: string): number {
  return plainText(line).toLowerCase().indexOf(wanted.toLowerCase());
}

interface LineProps {
  readonly text: string;
  readonly index: number;
  readonly isMarked: boolean;
  /** What is being searched for, if this line has it. */
  readonly match?: string;
}

export function Line({ text: written, index, isMarked, match }: LineProps): VNode {
  const content = useRef<HTMLSpanElement>(null);
  const [length, setLength] = useState(PIECE_LENGTH);
  const href = `${location.pathname}${location.search}#L${index + 1}`;

  const { text, start, matchAt } = useMemo(() => viewOf(written, match), [written, match]);
  const drawn = useMemo(() => <Coloured text={text.slice(start, start + length)} />, [text, start, length]);
  const rest = text.length - start - length;

  useLayoutEffect(() => {
    if (isMarked && content.current && matchAt >= 0) scrollToColumn(content.current, matchAt - start);
  }, [isMarked, matchAt]);

  function link(event: Event): void {
    event.preventDefault();
    go(href, { replace: true });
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

/** A match is always drawn: also one that was written over, or that lies far along the line. */
function viewOf(
  written: string,
  match: string | undefined,
): { text: string; start: number; matchAt: number } {
  const last = lastStateOf(written);
  if (match === undefined) return { text: last, start: 0, matchAt: -1 };

  const whole = placeIn(last, match) >= 0 ? last : written.replace(/\r+$/, '').replaceAll('\r', ' ⏎ ');
  const matchAt = placeIn(whole, match);
  if (whole.length <= PIECE_LENGTH) return { text: whole, start: 0, matchAt };

  // Without its colours, a place in the text is a place in the line.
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
