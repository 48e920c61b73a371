import { html } from 'hono/html';
import type { Subject } from '../../model/speculation.ts';
import type { FinishedItem, ItemStatus, JobStatus } from '../../model/status.ts';
import { labelOfSubject, PHASE_WORDS, RESULT_WORDS, type Tone, wordsOfJob } from '../wording.ts';

export type Html = ReturnType<typeof html>;

export function queuedItem(item: ItemStatus, testedOn: ItemStatus | undefined): Html {
  const { text, tone } = PHASE_WORDS[item.phase];

  return html`<li class="item ${tone}">
    ${heading(item.subject, text, tone)}
    <p class="meta">${labelOfSubject(item.subject)} · ${since(item.enqueuedAtMs)}</p>
    ${basis(item, testedOn)} ${jobList(item.jobs)}
  </li>`;
}

export function finishedItem(item: FinishedItem): Html {
  const { text, tone } = RESULT_WORDS[item.result];

  return html`<li class="item ${tone}">
    ${heading(item.subject, text, tone)}
    <p class="meta">${labelOfSubject(item.subject)} · ${since(item.finishedAtMs)} ago</p>
    ${item.reason && html`<pre>${item.reason}</pre>`} ${jobList(item.jobs.filter(({ result }) => result))}
  </li>`;
}

function heading(subject: Subject, state: string, tone: Tone): Html {
  const title =
    subject.kind === 'change' ? link(subject.change.subject, subject.change.url) : subject.update.ref;
  return html`<div class="heading">
    <h4>${title}</h4>
    <span class="badge ${tone}">${state}</span>
  </div>`;
}

function basis(
  { subject, phase, generation }: ItemStatus,
  testedOn: ItemStatus | undefined,
): Html | undefined {
  if (subject.kind === 'ref' || phase === 'waiting') return undefined;

  const base = testedOn ? labelOfSubject(testedOn.subject) : subject.change.branch;
  return html`<p class="meta">on top of <b>${base}</b>${generation > 1 && ' · restarted'}</p>`;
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

  return html`<li class="${tone}" title="${job.detail}">
    <span class="name">${link(job.name, job.logUrl)}${!job.voting && html` <i>non-voting</i>`}</span>
    <span class="state">${text}</span>
    <span class="took">${timeOf(job)}</span>
  </li>`;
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
