import type { VNode } from 'preact';
import { useState } from 'preact/hooks';

import { formatLatency } from '../../../../model/values/duration.ts';
import type { TraceEntry } from '../../../api/shapes/tracing.ts';
import { nameOfActor, shortId } from '../../../tracing/names.ts';
import { useApi } from '../lib/api.ts';
import { queryOf } from '../lib/location.ts';
import { useTenant } from '../lib/tenant.ts';
import { Dialog } from '../parts/dialog.tsx';
import { Code, Facts } from '../parts/page.tsx';
import { Table, type Columns } from '../parts/table.tsx';

const CLOCK = new Intl.DateTimeFormat(undefined, {
  hour: '2-digit',
  minute: '2-digit',
  second: '2-digit',
  fractionalSecondDigits: 3,
  hour12: false,
});

interface MessageFactsProps {
  readonly entry: TraceEntry;
  readonly cause?: TraceEntry;
  readonly onCause?: () => void;
}

export function MessageFacts({ entry, cause, onCause }: MessageFactsProps): VNode {
  const facts = {
    From: <ActorLink actor={entry.from} />,
    To: <ActorLink actor={entry.to} />,
    At: CLOCK.format(entry.time),
    Node: entry.node && shortId(entry.node),
    "Worker's node": entry.worker_node && shortId(entry.worker_node),
    Cause: cause ? (
      <button class="link" onClick={onCause}>
        {describeCause(entry, cause)}
      </button>
    ) : (
      entry.cause && <DistantCause key={entry.id} entry={entry} />
    ),
  };

  return (
    <>
      <Facts of={facts} />
      <Body body={entry.body} />
    </>
  );
}

/** Links to a cause that is not on this page, as when another change's failure has restarted this change. */
function DistantCause({ entry }: { entry: TraceEntry }): VNode {
  const { api, page } = useTenant();
  const event = entry.cause_event ?? entry.event;
  const { data, error } = useApi<TraceEntry[]>(api(`trace${queryOf({ event })}`));
  const cause = data?.find(({ id }) => id === entry.cause);

  if (!cause) {
    const absent = "A message that is not traced, is no longer kept, or is another tenant's";
    return <span class="soft">{data ? absent : (error?.message ?? '…')}</span>;
  }
  return (
    <a href={page('trace') + queryOf({ event, message: cause.id })}>
      {describeCause(entry, cause)}
      {event !== entry.event && `, in the event ${shortId(event)}`}
    </a>
  );
}

function describeCause(entry: TraceEntry, cause: TraceEntry): string {
  return `${cause.type}, ${formatLatency(entry.time - cause.time)} before`;
}

export function PanelHead({ title, onClose }: { title: string; onClose: () => void }): VNode {
  return (
    <div class="section-head">
      <h2>{title}</h2>
      <span class="buttons">
        <button class="icon" aria-label="Close" onClick={onClose}>
          ×
        </button>
      </span>
    </div>
  );
}

export function Body({ body }: { body: unknown }): VNode {
  if (body === undefined) return <p class="soft">Its body is for admins.</p>;
  return <Code>{JSON.stringify(body, undefined, 2)}</Code>;
}

export function ActorLink({ actor }: { actor: string }): VNode {
  return (
    <a href={useTenant().page('trace') + queryOf({ actor })} title={actor}>
      {nameOfActor(actor)}
    </a>
  );
}

export function MessageTable({ entries }: { entries: readonly TraceEntry[] }): VNode {
  const { page } = useTenant();
  const [chosen, choose] = useState<TraceEntry>();

  const columns: Columns<TraceEntry> = {
    At: ({ time }) => CLOCK.format(time),
    Event: ({ event, id }) => <a href={page('trace') + queryOf({ event, message: id })}>{shortId(event)}</a>,
    From: ({ from }) => nameOfActor(from),
    To: ({ to }) => nameOfActor(to),
    Message: (entry) => (
      <button class="link" onClick={() => choose(entry)}>
        {entry.type}
      </button>
    ),
  };

  return (
    <>
      <Table label="Messages" keyOf={({ id }) => id} rows={entries} columns={columns} />
      {chosen && (
        <Dialog title={chosen.type} onClose={() => choose(undefined)}>
          <MessageFacts entry={chosen} />
        </Dialog>
      )}
    </>
  );
}
