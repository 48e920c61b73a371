/** Renders a log. Only the lines that are in view or selected are drawn, so a log of any length stays fast. */
import type { RefObject, VNode } from 'preact';
import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';

import { plainText } from './ansi.tsx';
import { lastStateOf, Line } from './log-line.tsx';

/** This must match the line height in the style sheet. */
const LINE_HEIGHT_PX = 20;
const LINES_ABOVE = 20;

/** Every block keeps its height even when it is empty, so that nothing moves under a selection. */
const BLOCK_LINES = 50;
const BLOCKS_IN_VIEW = 4;

/** A larger selection is drawn only at its ends. Copying it still gives all of its text. */
const MAX_SELECTED_BLOCKS = 200;

interface ViewProps {
  readonly lines: readonly string[];
  readonly marked: number;
  readonly search: string;
  readonly found: ReadonlySet<number>;
}

/** Scrolls to the marked line. With no line marked, it follows the end of the log until the reader scrolls away. */
export function LogView({ lines, marked, search, found }: ViewProps): VNode {
  const box = useRef<HTMLDivElement>(null);
  const isAtEnd = useRef(true);
  const [top, setTop] = useState(0);
  const [first, last] = useSelectedBlocks(box);
  const count = lines.at(-1) === '' ? lines.length - 1 : lines.length;

  useLayoutEffect(() => {
    if (isAtEnd.current && marked < 0) box.current?.scrollTo({ top: count * LINE_HEIGHT_PX });
  }, [count]);

  useLayoutEffect(() => {
    const { scrollTop = 0, clientHeight = 0 } = box.current ?? {};
    const offset = marked * LINE_HEIGHT_PX - scrollTop;
    if (marked >= 0 && (offset < 0 || offset > clientHeight - 2 * LINE_HEIGHT_PX))
      box.current?.scrollBy({ top: offset - clientHeight / 3 });
  }, [marked, marked < count]);

  function onScroll({ scrollTop, clientHeight, scrollHeight }: HTMLElement): void {
    isAtEnd.current = scrollTop + clientHeight > scrollHeight - LINE_HEIGHT_PX;
    setTop(Math.floor(Math.max(0, scrollTop / LINE_HEIGHT_PX - LINES_ABOVE) / BLOCK_LINES));
  }

  function isDrawn(block: number): boolean {
    if ((block >= top && block < top + BLOCKS_IN_VIEW) || block === first || block === last) return true;
    return block > first && block < last && last - first < MAX_SELECTED_BLOCKS;
  }

  function onCopy(event: ClipboardEvent): void {
    if (last - first < MAX_SELECTED_BLOCKS || !box.current) return;

    const selected = numbersSelected(box.current.querySelectorAll('[data-line]'), 'line');
    const text = lines
      .slice(selected[0], (selected.at(-1) ?? 0) + 1)
      .map((line) => plainText(lastStateOf(line)));
    event.clipboardData?.setData('text/plain', text.join('\n'));
    event.preventDefault();
  }

  const blocks = Array.from({ length: Math.ceil(count / BLOCK_LINES) }, (_, block) => {
    const start = block * BLOCK_LINES;
    const end = Math.min(count, start + BLOCK_LINES);

    return (
      <div key={block} data-block={block} style={{ height: `${(end - start) * LINE_HEIGHT_PX}px` }}>
        {isDrawn(block) &&
          lines.slice(start, end).map((text, offset) => {
            const index = start + offset;
            const match = found.has(index) ? search : undefined;
            return <Line key={index} text={text} index={index} isMarked={index === marked} match={match} />;
          })}
      </div>
    );
  });

  return (
    <div
      class="log"
      ref={box}
      tabIndex={0}
      role="region"
      aria-label="Log"
      onScroll={({ currentTarget }) => onScroll(currentTarget)}
      onKeyDown={selectAllOnKey}
      onCopy={onCopy}
    >
      <div>{blocks}</div>
    </div>
  );
}

/** Gives the first and last block that the selection or caret touches, or -1 for both. */
function useSelectedBlocks(box: RefObject<HTMLElement | null>): [first: number, last: number] {
  const [first, setFirst] = useState(-1);
  const [last, setLast] = useState(-1);

  useEffect(() => {
    function update(): void {
      const selected = numbersSelected(box.current?.firstElementChild?.children ?? [], 'block');
      setFirst(selected[0] ?? -1);
      setLast(selected.at(-1) ?? -1);
    }

    document.addEventListener('selectionchange', update);
    return () => document.removeEventListener('selectionchange', update);
  }, []);
  return [first, last];
}

function numbersSelected(elements: Iterable<Element>, name: 'block' | 'line'): number[] {
  const selection = getSelection();
  if (!selection || selection.rangeCount === 0) return [];

  const range = selection.getRangeAt(0);
  return [...elements]
    .filter((one) => range.intersectsNode(one))
    .map((one) => Number(one.getAttribute(`data-${name}`)));
}

/** Handles Ctrl+A, because the browser would select the whole page and only the lines that are drawn. */
function selectAllOnKey(event: KeyboardEvent): void {
  const { currentTarget: box, key, ctrlKey, metaKey } = event;
  if (key !== 'a' || !(ctrlKey || metaKey) || !(box instanceof Element) || !box.firstElementChild) return;

  event.preventDefault();
  getSelection()?.selectAllChildren(box.firstElementChild);
}
