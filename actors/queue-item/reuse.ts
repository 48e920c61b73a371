/** A job that opts in takes the result of a recent build that has passed on the same inputs. */
import { observe } from '../../model/facts.ts';
import { backendOf } from '../../model/job.ts';
import type { JsonObject } from '../../model/values/json.ts';
import type { InputsDigested } from '../../model/work/merger.ts';
import { mergerQueue, tenantAt } from '../addresses.ts';
import { buildContextOf, inheritanceOf } from './build-context.ts';
import { finishJob, startBuild } from './builds.ts';
import { resultKey } from './flaky.ts';
import type { PassedBuild } from './messages.ts';
import { progressOf, type BuildsetJob, type TestedItem } from './state.ts';

export function reuseOrStart(item: TestedItem, job: BuildsetJob, supplied: readonly JsonObject[] = []): void {
  const { reuseMs, definition } = job.plan;
  // Only an executor can tell which inputs a build has had.
  const isReusable = reuseMs !== undefined && backendOf(job.plan) === 'executor';
  if (!isReusable || definition === undefined || item.failedTries.has(job.id))
    return startBuild(item, job, supplied);

  const ticket = item.context.newId();
  const inputs = {
    definition,
    context: buildContextOf(item, job),
    inherited: inheritanceOf(item, job, supplied),
  };
  item.context.request(mergerQueue(item.origin.get().tenant), { type: 'digest-inputs', ticket, ...inputs });
  item.progress.set(job.id, {
    state: 'queued',
    waitingFor: 'a look at earlier results',
    search: { ticket, supplied },
  });
}

export function onInputsDigested(item: TestedItem, { ticket, inputs }: InputsDigested): void {
  const job = jobWithTicket(item, ticket);
  if (!job) return;

  item.context.send(tenantAt(item.origin.get().tenant), {
    type: 'find-pass',
    asker: item.context.self,
    ticket,
    key: resultKey(job, inputs),
    postReview: item.test.postReview,
    maxAgeMs: job.plan.reuseMs ?? 0,
  });
}

export function onPassFound(item: TestedItem, ticket: string, pass: PassedBuild | undefined): void {
  const job = jobWithTicket(item, ticket);
  if (!job) return;
  if (!pass) return startBuild(item, job, progressOf(item, job.id).search?.supplied);

  const { uuid, logUrl, returned, machineMs } = pass;
  const detail = `It was not run: the build ${uuid} has passed on the same inputs.`;
  finishJob(item, job, { result: 'SUCCESS', reused: uuid, detail, logUrl, returned });
  observe(item.context, { type: 'result-reused', job: job.plan.name, machineMs });
}

function jobWithTicket(item: TestedItem, ticket: string): BuildsetJob | undefined {
  return item.jobs.get().find(({ id }) => progressOf(item, id).search?.ticket === ticket);
}
