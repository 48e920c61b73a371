import { html } from 'hono/html';
import type { Change } from '../../model/change.ts';
import { labelOf } from '../../model/speculation.ts';
import type { FinishedItem, ItemStatus, JobStatus, KeptOut } from '../../model/status.ts';
import { PHASE_WORDS, RESULT_WORDS, waitOfJob, type Words, wordsOfJob } from '../wording.ts';

export type Html = ReturnType<typeof html>;

/** How many changes of a cycle, or under an item, are named. */
const MAX_NAMED = 10;

export function queuedItem(item: ItemStatus, testedOn: ItemStatus | undefined): Html {
  const words = PHASE_WORDS[item.phase];

  return html`<li class="item ${words.tone}">
    ${heading(item, words)}
    <p class="meta">${identity(item)} · ${since(item.enqueuedAtMs)}</p>
    ${relatives('merges together with', item.cycle?.slice(1))} ${basis(item, testedOn)}
    ${relatives('tested with its dependencies', item.carried)}
    ${item.waitingFor && html`<p class="meta">waiting for ${item.waitingFor}</p>`} ${jobList(item.jobs)}
  </li>`;
}

export function finishedItem(item: FinishedItem): Html {
  const words = RESULT_WORDS[item.result];

  return html`<li class="item ${words.tone}">
    ${heading(item, words)}
    <p class="meta">${identity(item)} · ${since(item.finishedAtMs)} ago</p>
    ${relatives('together with', item.cycle?.slice(1))} ${item.reason && html`<pre>${item.reason}</pre>`}
    ${jobList(item.jobs.filter(({ result }) => result))}
  </li>`;
}

export function keptOutChange({ change, atMs, reason }: KeptOut): Html {
  return html`<li class="item">
    <p class="meta"><b>${change.label}</b> · ${since(atMs)} ago</p>
    <pre>${reason}</pre>
  </li>`;
}

function heading({ subject }: ItemStatus | FinishedItem, { text, tone }: Words): Html {
  const title =
    subject.kind === 'change'
      ? link(subject.change.subject || subject.change.label, subject.change.url)
      : subject.update.ref;

  return html`<div class="heading">
    <h4>${title}</h4>
    <span class="badge ${tone}">${text}</span>
  </div>`;
}

function identity({ subject }: ItemStatus | FinishedItem): Html {
  if (subject.kind === 'ref')
    return html`${subject.update.project} · ${subject.update.newCommit.slice(0, 7)}`;

  const { label, patchset, author } = subject.change;
  return html`<bdi>${label}</bdi
    >${patchset > 1 && ` · patchset ${patchset}`}${author && html` · <bdi>${author}</bdi>`}`;
}

function basis(
  { subject, phase, generation }: ItemStatus,
  testedOn: ItemStatus | undefined,
): Html | undefined {
  if (subject.kind === 'ref' || phase === 'waiting') return undefined;

  const base = testedOn ? labelOf(testedOn.subject) : subject.change.branch;
  return html`<p class="meta">on top of <b>${base}</b>${generation > 1 && ' · restarted'}</p>`;
}

function relatives(relation: string, changes: readonly Change[] = []): Html | undefined {
  if (changes.length === 0) return undefined;

  const named = changes.slice(0, MAX_NAMED).map(({ label }) => label);
  const rest = changes.length - named.length;
  return html`<p class="meta">${relation} <b>${named.join(', ')}</b>${rest > 0 && ` and ${rest} more`}</p>`;
}

function jobList(jobs: readonly JobStatus[]): Html | undefined {
  return jobs.length === 0
    ? undefined
    : html`<ul class="jobs">
        ${jobs.map(jobEntry)}
      </ul>`;
}

function jobEntry(job: JobStatus): Html {
  const { text, tone } = wordsOfJob(job);
  const notes = notesOn(job);

  return html`<li class="${tone}">
    <span class="name">${link(job.name, job.logUrl)}${notes && html` <i>${notes}</i>`}</span>
    <span class="state">${text}</span>
    <span class="took">${timeOf(job)}</span>
  </li>`;
}

function notesOn(job: JobStatus): string {
  const { voting, changes, tries = 0, detail } = job;
  const wait = waitOfJob(job);

  return [
    !voting && 'non-voting',
    changes?.length && `for ${changes.slice(0, MAX_NAMED).join(', ')}`,
    tries > 1 && `attempt ${tries}`,
    wait && `waits for ${wait}`,
    detail,
  ]
    .filter(Boolean)
    .join(' · ');
}

function timeOf({ state, startedAtMs, durationMs }: JobStatus): Html | undefined {
  if (state === 'running' && startedAtMs !== undefined) return since(startedAtMs);
  return durationMs === undefined ? undefined : html`<span data-ms="${durationMs}"></span>`;
}

/** The browser fills in times, so that the page's text changes only when something happens. */
function since(timeMs: number): Html {
  return html`<span data-since="${timeMs}"></span>`;
}

/** Jobs and forges supply addresses, so only those of the web become links. */
function link(text: string, url: string | undefined): Html | string {
  return url && /^(https?:\/\/|\/)/i.test(url) ? html`<a href="${url}">${text}</a>` : text;
}
