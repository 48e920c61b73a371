import type { VNode } from 'preact';
import { useState } from 'preact/hooks';

import type { ExternalProgress } from '../../../../model/builds/external.ts';
import type { JobStatus } from '../../../../model/status.ts';
import { formatDuration, formatElapsed } from '../../../../model/values/duration.ts';
import type { LiveItem } from '../../../live-rows.ts';
import { remainingInQueue, remainingOfJob } from '../../../remaining-time.ts';
import { notesOnJob, PHASE_WORDS, waitOfJob, wordsOfJob } from '../../../wording.ts';
import { useNow } from '../lib/clock.ts';
import { withKeys } from '../lib/list-keys.ts';
import { queryOf, safeUrl } from '../lib/location.ts';
import { useTenant } from '../lib/tenant.ts';
import { Chip, Since } from '../parts/widgets.tsx';
import { ItemActions } from './actions.tsx';
import type { PlacedItem } from './live.ts';

export function ItemCard(props: PlacedItem): VNode {
  const { item } = props;
  const [isOpen, setOpen] = useState(false);
  const [ref] = item.refs;

  return (
    <article class="item" aria-label={ref?.label}>
      <button class="item-head" data-stop aria-expanded={isOpen} onClick={() => setOpen(!isOpen)}>
        <span class="title">{ref?.title ?? ref?.label}</span>
        <Chip {...PHASE_WORDS[item.phase]} />
        <span class="label">
          {[ref?.label, ref?.title !== undefined && ref.branch].filter(Boolean).join(' · ')}
        </span>
        <Timing {...props} />
      </button>

      {item.jobs.length > 0 && <Progress jobs={item.jobs} />}
      {remarksOn(props, isOpen).map((remark) => (
        <p key={remark} class="remark">
          {remark}
        </p>
      ))}
      {isOpen && <Details {...props} />}
    </article>
  );
}

function remarksOn({ item, items, position, isAside }: PlacedItem, isOpen: boolean): string[] {
  const labels = (refs: LiveItem['refs'] = []) => refs.map(({ label }) => label).join(', ');
  const base = items.find(({ id }) => id === item.testedOn);
  const failed = item.jobs.filter((job) => wordsOfJob(job).tone === 'bad').map(({ name }) => name);
  const waits = new Set(item.jobs.flatMap((job) => (job.state === 'queued' && waitOfJob(job)) || []));

  const remarks = [
    failed.length > 0 && !isOpen && `Failed: ${failed.join(', ')}`,
    isAside && !item.lanes && position < items.length - 1 && 'Those behind are tested without it',
    item.waitingFor && `Waits for ${item.waitingFor}`,
    waits.size > 0 && !isOpen && `Waits for ${[...waits].join(' and ')}`,
    // The queue's line already shows the base, unless the base is not the item directly above.
    base && (isOpen || base !== items[position - 1]) && `On top of ${labels(base.refs)}`,
    item.refs.length > 1 && `Merges together with ${labels(item.refs.slice(1))}`,
    item.batch && (isOpen ? `In the batch ${item.batch.join(', ')}` : `In a batch of ${item.batch.length}`),
    item.lanes && `In the lane${item.lanes.length > 1 ? 's' : ''} ${item.lanes.join(', ')}`,
    item.carried && `Tested with ${labels(item.carried)}`,
  ];
  return remarks.filter((remark) => typeof remark === 'string');
}

function Timing({ item, items, position, pipeline, isAside }: PlacedItem): VNode {
  const nowMs = useNow();
  const remainingMs =
    isAside || pipeline.paused || item.isFrozen
      ? undefined
      : remainingInQueue(items.slice(0, position + 1), nowMs).at(-1);
  const verb = pipeline.manager === 'dependent' ? 'merges' : 'done';

  return (
    <span class="timing">
      {remainingMs
        ? `${verb} in about ${roughly(remainingMs)}`
        : `queued ${formatDuration(Math.max(0, nowMs - item.enqueuedAtMs))}`}
    </span>
  );
}

function roughly(ms: number): string {
  return ms < 60_000 ? formatDuration(Math.max(1000, ms)) : formatDuration(Math.round(ms / 60_000) * 60_000);
}

/** A progress bar with one segment for each job. */
function Progress({ jobs }: { jobs: readonly JobStatus[] }): VNode {
  const nowMs = useNow();
  const done = jobs.filter(({ state }) => state === 'done').length;

  return (
    <div class="segments" role="img" aria-label={`${done} of ${jobs.length} jobs are done`}>
      {jobs.map((job, index) => {
        const fraction = fractionDone(job, nowMs);
        const { text, tone } = wordsOfJob(job);
        const classes = `${tone} ${fraction === undefined ? 'unknown' : ''}`;
        return (
          <span key={index} class={classes} title={`${job.name}: ${text}`}>
            <span style={{ width: `${100 * (fraction ?? 1)}%` }} />
          </span>
        );
      })}
    </div>
  );
}

function fractionDone(job: JobStatus, nowMs: number): number | undefined {
  if (job.state !== 'running') return job.state === 'done' ? 1 : 0;
  const remainingMs = remainingOfJob(job, nowMs);
  if (!job.expectedMs || remainingMs === undefined) return undefined;
  return Math.min(0.97, 1 - remainingMs / job.expectedMs);
}

function Details(props: PlacedItem): VNode {
  const { item } = props;
  const { page } = useTenant();
  const [ref] = item.refs;
  const url = safeUrl(ref?.url);

  return (
    <>
      <ul class="jobs">
        {withKeys(item.jobs, ({ name }) => name).map(([key, job]) => (
          <JobLine key={key} job={job} />
        ))}
      </ul>
      <p class="remark">
        {ref?.author && `By ${ref.author} · `}queued for <Since ms={item.enqueuedAtMs} />
        {item.generation > 1 && ' · restarted'}
      </p>
      <div class="item-links">
        {url && <a href={url}>Change</a>}
        {item.buildset && item.jobs.some(({ uuid }) => uuid) && (
          <a href={page('buildset', item.buildset)}>Buildset</a>
        )}
        <a href={page('trace') + queryOf({ event: item.event })}>Trace</a>
        <ItemActions {...props} />
      </div>
    </>
  );
}

function JobLine({ job }: { job: JobStatus }): VNode {
  const { page } = useTenant();
  const { name, voting, tries = 0, changes, detail, durationMs, startedAtMs, expectedMs } = job;
  const { reused, uuid = reused } = job;
  const wait = waitOfJob(job);
  const notes = [
    !voting && 'non-voting',
    tries > 1 && `try ${tries}`,
    changes && `for ${changes.join(', ')}`,
    wait && `waits for ${wait}`,
    ...notesOnJob(job),
    detail,
  ];

  return (
    <li>
      {uuid ? <a href={page('build', uuid)}>{name}</a> : <span>{name}</span>}
      <span class="timing">
        {durationMs
          ? formatElapsed(durationMs)
          : job.state === 'running' && startedAtMs && <Since ms={startedAtMs} />}
        {job.state === 'running' && expectedMs !== undefined && `, usually ${roughly(expectedMs)}`}
      </span>
      <Chip {...wordsOfJob(job)} />
      {notes.some(Boolean) && <p>{notes.filter(Boolean).join(' · ')}</p>}
      {job.external && <Statuses {...job.external} />}
    </li>
  );
}

function Statuses({ statuses }: ExternalProgress): VNode {
  return (
    <p class="links">
      {statuses.map(({ name, state = 'not posted', link }) => (
        <a key={name} href={safeUrl(link)} rel="noreferrer">
          {name}: {state}
        </a>
      ))}
    </p>
  );
}
