import type { VNode } from 'preact';
import { useState } from 'preact/hooks';

import type { TraceEntry } from '../../../api/shapes/tracing.ts';
import { queryOf, useParam } from '../lib/location.ts';
import { useStream } from '../lib/stream.ts';
import { useTenant } from '../lib/tenant.ts';
import { Empty, ErrorNotice } from '../parts/page.tsx';
import { Search } from '../parts/widgets.tsx';
import { MessageTable } from './message.tsx';
import { TracingHeading } from './tabs.tsx';

const MAX_MESSAGES = 200;

export function TailPage(): VNode {
  const [isPaused, setPaused] = useState(false);
  const query = queryOf({ actor: useParam('actor'), type: useParam('type'), event: useParam('event') });

  return (
    <>
      <TracingHeading current="tail" />
      <div class="filters">
        <Search name="actor" label="Actor" />
        <Search name="type" label="Type of message" />
        <Search name="event" label="Event" />
        <button onClick={() => setPaused(!isPaused)}>{isPaused ? 'Go on' : 'Pause'}</button>
      </div>
      <Tail key={query} query={query} isPaused={isPaused} />
    </>
  );
}

function Tail({ query, isPaused }: { query: string; isPaused: boolean }): VNode {
  const path = useTenant().api(`trace/tail${query}`);
  const [entries, setEntries] = useState<TraceEntry[]>([]);

  const error = useStream(isPaused ? undefined : path, (name, data) => {
    if (name !== 'messages') return;
    const latest = (JSON.parse(data) as TraceEntry[]).reverse();
    setEntries((before) => [...latest, ...before].sort((a, b) => b.time - a.time).slice(0, MAX_MESSAGES));
  });

  if (error && !error.isTransient) return <ErrorNotice error={error} />;

  return (
    <>
      {error && <ErrorNotice error={error} />}
      {entries.length > 0 && <MessageTable entries={entries} />}
      {entries.length === 0 && !error && (
        <Empty title={isPaused ? 'Paused' : 'All is quiet'}>Messages appear here as they are handled.</Empty>
      )}
    </>
  );
}
