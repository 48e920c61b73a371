/** A build's output. Only the lines in view are drawn, so that its length does not matter. */
import type { VNode } from 'preact';
import { useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';

import { go, useAddress } from '../lib/location.ts';
import { useTenant } from '../lib/tenant.ts';
import { Chip } from '../parts/bits.tsx';
import { Empty, Loading, Notice, Refused } from '../parts/page.tsx';
import { Coloured, plainText } from './ansi.tsx';
import { useLogLines } from './log-lines.ts';

/** The style sheet has the same. */
const LINE_HEIGHT_PX = 20;
const LINES_DRAWN = 120;
const LINES_ABOVE = 20;

const FAILED_TASK = /\| (ERROR|UNREACHABLE)(?! \(ignored)/;

export function Log({ uuid, hasFailed }: { uuid: string; hasFailed: boolean }): VNode {
  const { lines, bytes, state, refusal } = useLogLines(useTenant().api(`build/${uuid}/console`));
  const [search, setSearch] = useState('');
  const [turn, setTurn] = useState(0);
  const linked = Number(/^#L?(\d+)$/.exec(useAddress().hash)?.[1] ?? 0) - 1;

  const found = useMemo(() => linesWith(lines, search), [search, bytes]);
  const failure = useMemo(
    () => (hasFailed && state === 'ended' ? lines.findIndex((line) => FAILED_TASK.test(line)) : -1),
    [hasFailed, state],
  );
  const place = found.length > 0 ? ((turn % found.length) + found.length) % found.length : 0;
  const marked = found[place] ?? (linked >= 0 ? linked : failure);

  return (
    <>
      <div class="section-head">
        <h2>Log</h2>
        {state === 'live' && !refusal && <Chip text="live" tone="busy" />}
        <span class="buttons">
          <span class="soft" role="status">
            {search && (found.length > 0 ? `${place + 1} of ${found.length}` : 'Not found')}
          </span>
          <input
            type="search"
            aria-label="Search the log"
            placeholder="Search the log"
            onInput={({ currentTarget }) => {
              setSearch(currentTarget.value);
              setTurn(0);
            }}
            onKeyDown={({ key, shiftKey }) => key === 'Enter' && setTurn(turn + (shiftKey ? -1 : 1))}
          />
          <button aria-label="Previous match" disabled={found.length < 2} onClick={() => setTurn(turn - 1)}>
            ↑
          </button>
          <button aria-label="Next match" disabled={found.length < 2} onClick={() => setTurn(turn + 1)}>
            ↓
          </button>
        </span>
      </div>

      {refusal &&
        (refusal.status === 404 ? (
          <Empty title="No log">{refusal.message}</Empty>
        ) : (
          <Refused refusal={refusal} />
        ))}
      {state === 'too-long' && (
        <Notice tone="warn">This is only its beginning. Download job-output.txt for the rest.</Notice>
      )}
      {bytes > 0 ? <Lines {...{ lines, marked }} found={new Set(found)} /> : !refusal && <Loading />}
    </>
  );
}

function linesWith(lines: readonly string[], search: string): number[] {
  const wanted = search.toLowerCase();
  return wanted
    ? lines.flatMap((line, index) => (plainText(line).toLowerCase().includes(wanted) ? index : []))
    : [];
}

/** It shows the marked line. With none, it keeps to the end until the reader scrolls away. */
function Lines({
  lines,
  marked,
  found,
}: {
  lines: readonly string[];
  marked: number;
  found: ReadonlySet<number>;
}): VNode {
  const box = useRef<HTMLDivElement>(null);
  const isAtEnd = useRef(true);
  const [top, setTop] = useState(0);
  const { pathname, search } = useAddress();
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
    setTop(Math.max(0, Math.floor(scrollTop / LINE_HEIGHT_PX) - LINES_ABOVE));
  }

  function link(event: Event, href: string): void {
    event.preventDefault();
    go(href, { replace: true });
  }

  return (
    <div
      class="log"
      ref={box}
      tabIndex={0}
      role="region"
      aria-label="Log"
      onScroll={({ currentTarget }) => onScroll(currentTarget)}
    >
      <div style={{ height: `${count * LINE_HEIGHT_PX}px`, paddingTop: `${top * LINE_HEIGHT_PX}px` }}>
        {lines.slice(top, Math.min(count, top + LINES_DRAWN)).map((line, offset) => {
          const index = top + offset;
          const href = `${pathname}${search}#L${index + 1}`;
          return (
            <div key={index} class={`line ${index === marked ? 'marked' : found.has(index) ? 'found' : ''}`}>
              <a href={href} tabIndex={-1} onClick={(event) => link(event, href)}>
                {index + 1}
              </a>
              <Coloured text={line} />
            </div>
          );
        })}
      </div>
    </div>
  );
}
