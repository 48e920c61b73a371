import type { VNode } from 'preact';

import type { EventJson, TraceEntry } from '../../../api/shapes/tracing.ts';
import { pollEvery, useApi } from '../lib/api.ts';
import { submitTo, type FormFields } from '../lib/form.ts';
import { navigate, queryOf, useAddress } from '../lib/location.ts';
import { useTenant } from '../lib/tenant.ts';
import { Await, Empty } from '../parts/page.tsx';
import { LoadedTable, type Columns } from '../parts/table.tsx';
import { Ago } from '../parts/widgets.tsx';
import { Diagram } from './diagram.tsx';
import { MessageTable } from './message.tsx';
import { TracingHeading } from './tabs.tsx';

const KINDS = ['change', 'event', 'build', 'actor'];
const REFRESH_MS = 2000;

const RETENTION_NOTE = 'Traces are kept for 7 days at most, and less on a busy site.';

export function TracePage(): VNode {
  const { page } = useTenant();
  const { searchParams } = useAddress();
  const kind = KINDS.find((name) => searchParams.get(name)) ?? 'change';
  const wanted = searchParams.get(kind) ?? '';

  const search = ({ kind = '', wanted = '' }: FormFields) =>
    navigate(page('trace') + queryOf({ [kind]: wanted.trim() }));

  return (
    <>
      <TracingHeading current="trace" />
      <form key={`${kind} ${wanted}`} class="filters" onSubmit={submitTo(search)}>
        <select name="kind" aria-label="Search by">
          {KINDS.map((name) => (
            <option key={name} selected={name === kind}>
              {name}
            </option>
          ))}
        </select>
        <input
          class="wide"
          name="wanted"
          aria-label="Search for"
          placeholder="org/app#fix-login, an id, or a part of an address"
          defaultValue={wanted}
        />
        <button>Search</button>
      </form>

      {kind === 'event' && <About event={wanted} />}
      {kind === 'event' || kind === 'actor' ? (
        <Messages key={`${kind} ${wanted}`} kind={kind} wanted={wanted} />
      ) : (
        <Events query={queryOf({ [kind]: wanted })} />
      )}
    </>
  );
}

function About({ event }: { event: string }): VNode | null {
  const found = useApi<EventJson[]>(useTenant().api(`trace/events${queryOf({ event })}`)).data?.[0];
  if (!found) return null;

  return (
    <p class="pair">
      <strong>{found.about}</strong>
      <Ago ms={found.time} />
    </p>
  );
}

function Events({ query }: { query: string }): VNode {
  const { api, page } = useTenant();
  const loaded = useApi<EventJson[]>(api(`trace/events${query}`), pollEvery(REFRESH_MS));

  const columns: Columns<EventJson> = {
    Event: ({ event, about }) => <a href={page('trace') + queryOf({ event })}>{about}</a>,
    When: ({ time }) => <Ago ms={time} />,
    Id: ({ event }) => <code>{event}</code>,
  };
  return (
    <LoadedTable label="Events" keyOf={({ event }) => event} loaded={loaded} columns={columns}>
      <Empty title={query ? 'No event is found' : 'No event lately'}>
        An event is a push, a review, a timer or a command.
      </Empty>
    </LoadedTable>
  );
}

function Messages({ kind, wanted }: { kind: 'event' | 'actor'; wanted: string }): VNode {
  const path = useTenant().api(`trace${queryOf({ [kind]: wanted })}`);

  return (
    <Await loaded={useApi<TraceEntry[]>(path, kind === 'event' ? pollEvery(REFRESH_MS) : undefined)}>
      {(entries) => {
        if (entries.length === 0) return <Empty title="No message is found">{RETENTION_NOTE}</Empty>;
        if (kind === 'event') return <Diagram entries={entries} />;
        return <MessageTable entries={entries.toReversed()} />;
      }}
    </Await>
  );
}
