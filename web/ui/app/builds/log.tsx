/** Shows a build's output, with a search box. */
import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';

import { useAddress } from '../lib/location.ts';
import { useTenant } from '../lib/tenant.ts';
import { Empty, ErrorNotice, Loading, Notice } from '../parts/page.tsx';
import { Chip } from '../parts/widgets.tsx';
import { indexOfMatch } from './log-line.tsx';
import { useLogLines } from './log-lines.ts';
import { LogView } from './log-view.tsx';

const FAILED_TASK = /\| (ERROR|UNREACHABLE)(?! \(ignored)/;

export function Log({ uuid, hasFailed }: { uuid: string; hasFailed: boolean }): VNode {
  const { lines, bytes, state, error } = useLogLines(useTenant().api(`build/${uuid}/console`));
  const [search, setSearch] = useState('');
  const [steps, setSteps] = useState(0);
  const linked = Number(/^#L?(\d+)$/.exec(useAddress().hash)?.[1] ?? 0) - 1;

  const found = useMemo(() => linesWith(lines, search), [search, bytes]);
  const failure = useMemo(
    () => (hasFailed && state === 'ended' ? lines.findIndex((line) => FAILED_TASK.test(line)) : -1),
    [hasFailed, state],
  );
  const matchIndex = found.length > 0 ? ((steps % found.length) + found.length) % found.length : 0;
  const marked = found[matchIndex] ?? (linked >= 0 ? linked : failure);

  return (
    <>
      <div class="section-head">
        <h2>Log</h2>
        {state === 'live' && !error && <Chip text="live" tone="busy" />}
        <span class="buttons">
          <span class="soft" role="status">
            {search && (found.length > 0 ? `${matchIndex + 1} of ${found.length}` : 'Not found')}
          </span>
          <input
            type="search"
            aria-label="Search the log"
            placeholder="Search the log"
            onInput={({ currentTarget }) => {
              setSearch(currentTarget.value);
              setSteps(0);
            }}
            onKeyDown={({ key, shiftKey }) => key === 'Enter' && setSteps(steps + (shiftKey ? -1 : 1))}
          />
          <button aria-label="Previous match" disabled={found.length < 2} onClick={() => setSteps(steps - 1)}>
            ↑
          </button>
          <button aria-label="Next match" disabled={found.length < 2} onClick={() => setSteps(steps + 1)}>
            ↓
          </button>
        </span>
      </div>

      {error?.status === 404 && <Empty title="No log">{error.message}</Empty>}
      {error && error.status !== 404 && <ErrorNotice error={error} />}
      {state === 'too-long' && (
        <Notice tone="warn">This is only its beginning. Download job-output.txt for the rest.</Notice>
      )}
      {bytes > 0 && <LogView lines={lines} marked={marked} search={search} found={new Set(found)} />}
      {bytes === 0 && !error && <Loading />}
    </>
  );
}

function linesWith(lines: readonly string[], search: string): number[] {
  return search ? lines.flatMap((line, index) => (indexOfMatch(line, search) >= 0 ? index : [])) : [];
}
