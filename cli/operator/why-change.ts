/** Says for each pipeline what a change waits for there, how it left, or what kept it out. */
import type { Change } from '../../model/change.ts';
import { describeSelector, selects, type ChangeSelector } from '../../model/command.ts';
import { UserError } from '../../model/faults/errors.ts';
import { changesOf } from '../../model/speculation.ts';
import type { FinishedItem, ItemStatus, JobStatus, PipelineStatus } from '../../model/status.ts';
import { askPipeline, askTenant } from '../../node/status/views.ts';
import { notesOnJob } from '../../web/wording.ts';
import { printJson, say } from '../terminal.ts';
import { chooseTenant, withSession, type OperatorOptions } from './session.ts';

interface Explanation {
  readonly pipeline: string;
  readonly state: 'queued' | 'finished' | 'kept-out' | 'absent';
  readonly summary: string;
  readonly details: readonly string[];
}

export async function whyChange(
  options: OperatorOptions & { pipeline?: string },
  selector: ChangeSelector,
): Promise<void> {
  const statuses = await withSession(options.config, async (session) => {
    const tenant = chooseTenant(session, options.tenant);
    const { pipelines } = await askTenant(session.views, tenant);
    if (options.pipeline !== undefined && !pipelines.includes(options.pipeline)) {
      throw new UserError(
        `${tenant} has no pipeline ${options.pipeline}. It has: ${pipelines.join(', ') || 'none'}.`,
      );
    }

    const names = options.pipeline === undefined ? pipelines : [options.pipeline];
    return Promise.all(names.map((name) => askPipeline(session.views, tenant, name)));
  });

  const pipelines = statuses.flatMap((status) => (status ? [explain(status, selector)] : []));
  if (options.json) return printJson({ change: describeSelector(selector), pipelines });

  for (const { pipeline, summary, details } of pipelines) {
    say(`${pipeline}: ${summary}`);
    for (const line of details) say(`  ${line}`);
  }
}

export function explain(status: PipelineStatus, selector: ChangeSelector): Explanation {
  const pipeline = status.name;
  const isSelected = (change: Change): boolean => selects(selector, change);
  const hasChange = ({ subject, cycle }: ItemStatus | FinishedItem): boolean =>
    (cycle ?? changesOf([subject])).some(isSelected);

  for (const { name, items } of status.queues) {
    const item = items.findLast(hasChange);
    if (!item) continue;

    const place = item.isFrozen
      ? 'It is out of its queue'
      : `It is number ${items.indexOf(item) + 1} of ${items.length} in the queue ${name}`;
    const wait = item.waitingFor === undefined ? '' : ` It waits for ${item.waitingFor.replace(/\.$/, '')}.`;
    return {
      pipeline,
      state: 'queued',
      summary: `${place}, and ${PHASES[item.phase]}.${wait}`,
      details: [...lanesAndBatchOf(item), ...item.jobs.map(describeJob)],
    };
  }

  const finished = status.recent.find(hasChange);
  const keptOut = status.keptOut?.find(({ change }) => isSelected(change));

  if (keptOut && keptOut.atMs >= (finished?.enqueuedAtMs ?? 0)) {
    return { pipeline, state: 'kept-out', summary: `It was kept out. ${keptOut.reason}`, details: [] };
  }
  if (finished) {
    const details = [...(finished.reason?.split('\n') ?? []), ...finished.jobs.map(describeJob)];
    return { pipeline, state: 'finished', summary: `It left with the result ${finished.result}.`, details };
  }
  const summary = 'It is not here, and no recent event of it matched a trigger.';
  return { pipeline, state: 'absent', summary, details: [] };
}

const PHASES: Record<ItemStatus['phase'], string> = {
  waiting: 'is not being tested',
  preparing: 'is being merged for its test',
  testing: 'is being tested',
  failing: 'is failing',
  passed: 'has passed',
  failed: 'has failed',
  landing: 'has passed',
};

function lanesAndBatchOf({ lanes, batch }: ItemStatus): string[] {
  return [
    ...(lanes ? [`Its lanes are: ${lanes.join(', ')}.`] : []),
    ...(batch ? [`Its batch is: ${batch.join(', ')}.`] : []),
  ];
}

function describeJob(job: JobStatus): string {
  const notes = notesOnJob(job);
  return stateOf(job) + (notes.length > 0 ? ` (${notes.join('; ')})` : '');
}

function stateOf({ name, state, result, waitingFor, paused, detail }: JobStatus): string {
  if (result !== undefined) return `${name}: ${result}${detail === undefined ? '' : `. ${detail}`}`;
  if (waitingFor !== undefined)
    return `${name} waits for ${waitingFor}${detail === undefined ? '' : `. ${detail}`}`;
  return `${name} is ${paused ? 'paused for the jobs that depend on it' : state}`;
}
