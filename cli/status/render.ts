/** Renders a tenant's status as lines for the terminal. */
import {
  describeWait,
  hasFailed,
  PHASE_WORDS,
  pluralize,
  RESULT_WORDS,
  wordsOfJob,
  type Words,
} from '../../web/wording.ts';
import { printable, styled } from '../terminal.ts';
import type {
  ShownItem,
  ShownJob,
  ShownPipeline,
  ShownQueue,
  ShownResult,
  ShownTenant,
} from './responses.ts';

const MAX_RECENT_SHOWN = 5;
const MAX_REASON_LINES = 10;
const STATE_WIDTH = 13;
const UNDER_TITLE = ' '.repeat(4 + STATE_WIDTH);

export function renderTenant(name: string, tenant: ShownTenant, node: string): string[] {
  const errors = `The configuration has ${pluralize(tenant.config_errors, 'error')}. The status page lists them.`;

  return [
    `${styled('bold', `Tenant ${printable(name)}`)}  ${node}/?tenant=${encodeURIComponent(name)}`,
    ...(tenant.config_errors > 0 ? [styled('bad', errors)] : []),
    ...tenant.troubles.map(({ connection, cause }) =>
      styled('bad', printable(`The connection ${connection} is waiting. ${cause}`)),
    ),
    ...tenant.waits.map((wait) =>
      styled(wait.state === 'waiting' ? 'warn' : 'bad', printable(describeWait(wait))),
    ),
    ...(tenant.ready ? [] : ['It has not loaded its configuration yet.']),
    ...tenant.pipelines.flatMap((pipeline) => ['', ...renderPipeline(pipeline, node)]),
  ];
}

function renderPipeline(pipeline: ShownPipeline, node: string): string[] {
  const count = pipeline.change_queues.flatMap(({ heads }) => heads.flat()).filter(({ live }) => live).length;
  const summary = [
    count === 0 ? 'nothing queued' : `${count} queued`,
    ...(pipeline.paused ? ['paused'] : []),
    ...(pipeline.state === 'disabled' ? ['disabled'] : []),
  ];
  const recent = pipeline.recent.slice(0, MAX_RECENT_SHOWN);

  return [
    `${styled('bold', printable(pipeline.name))}: ${summary.join(', ')}`,
    ...(pipeline.freezes ?? []).map(({ id, description }) =>
      styled('warn', printable(`  ${description}${id === null ? '' : ` (freeze ${id})`}`)),
    ),
    ...pipeline.change_queues.flatMap((queue) => renderQueue(queue, pipeline.manager, node)),
    ...(recent.length > 0 ? ['  Recent results'] : []),
    ...recent.flatMap((item) => renderFinished(item, node)),
  ];
}

function renderQueue({ name, window, heads }: ShownQueue, manager: string, node: string): string[] {
  const items = new Map(heads.flat().map((item) => [item.id, item]));
  const title = `  Queue ${printable(name)}${window > 0 ? `, up to ${window} at once` : ''}`;

  return [
    ...(manager === 'independent' ? [] : [title]),
    ...[...items.values()]
      .filter(({ live }) => live)
      .flatMap((item) => renderItem(item, items.get(item.item_ahead ?? ''), node)),
  ];
}

function renderItem(item: ShownItem, ahead: ShownItem | undefined, node: string): string[] {
  return [
    titleOf(item, lookUp(PHASE_WORDS, item.phase)),
    ...(ahead && item.phase !== 'waiting' ? [note(`on top of ${labelsOf(ahead)}`)] : []),
    ...(item.lanes ? [note(`in the lanes: ${item.lanes.join(', ')}`)] : []),
    ...(item.batch ? [note(`in a batch of ${item.batch.length}`)] : []),
    ...(item.waiting_for ? [note(`waiting for ${item.waiting_for}`)] : []),
    ...item.jobs.map((job) => renderJob(job, node)),
  ];
}

function renderFinished(item: ShownResult, node: string): string[] {
  return [
    titleOf(item, lookUp(RESULT_WORDS, item.result)),
    ...(item.reason?.split('\n').filter(Boolean).slice(0, MAX_REASON_LINES).map(note) ?? []),
    ...item.jobs.filter(hasFailed).map((job) => renderJob(job, node)),
  ];
}

function renderJob(job: ShownJob, node: string): string {
  const { text, tone } = wordsOfJob(job);
  const log = hasFailed(job) && job.url !== null ? URL.parse(job.url, node)?.href : undefined;

  const name = printable(job.name) + (job.voting ? '' : ' (non-voting)');
  const wait = job.waiting_status
    ? `${job.state === 'running' ? ', and waits' : ''} for ${printable(job.waiting_status)}`
    : '';
  return `${UNDER_TITLE}${name}: ${styled(tone, printable(text))}${wait}${log ? `  ${log}` : ''}`;
}

function titleOf(item: ShownItem | ShownResult, { text, tone }: Words): string {
  const title = `${labelsOf(item)}  ${item.refs[0]?.subject ?? ''}`.trimEnd();
  return `    ${styled(tone, text.padEnd(STATE_WIDTH))}${printable(title)}`;
}

function labelsOf({ refs }: ShownItem | ShownResult): string {
  return refs.map(({ label }) => label).join(' + ');
}

function note(text: string): string {
  return UNDER_TITLE + styled('idle', printable(text));
}

/** A newer node may know more states than this command. */
function lookUp(table: Readonly<Record<string, Words>>, key: string): Words {
  const words = Object.hasOwn(table, key) ? table[key] : undefined;
  return words ?? { text: `${printable(key.toLowerCase())} `, tone: 'idle' };
}
