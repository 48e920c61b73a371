/** Carries out a `/sluice` comment. A pipeline that has nothing to do with the change answers with no text. */
import { changeKey, patchsetKey, type Change } from '../../../model/change.ts';
import type { Verb } from '../../../model/comment-command.ts';
import { merges } from '../../../model/pipeline.ts';
import { asSubject, changesOf } from '../../../model/speculation.ts';
import { admit } from '../admission/admit.ts';
import { bar, lift } from '../admission/bars.ts';
import { itemsIn, itemTesting } from '../items.ts';
import type { ChangeRequest } from '../messages.ts';
import { projectFor } from '../projects.ts';
import { dequeue } from '../queue/departure.ts';
import { accept } from '../reporting/receipts.ts';
import type { Pipeline } from '../strategy.ts';
import { explain } from './why.ts';
import { whyNotReady, wish } from './wishes.ts';

const HANDLERS: Record<Verb, (pipeline: Pipeline, request: ChangeRequest) => string | undefined> = {
  recheck,
  merge,
  cancel,
  why: explain,
};

export function onRequest(pipeline: Pipeline, request: ChangeRequest): void {
  const answer = HANDLERS[request.verb](pipeline, request);
  accept(pipeline, request.id, answer === undefined ? '' : `- ${pipeline.spec.name}: ${answer}`);
}

/** The pipelines that a new patchset starts run again, and so does any that this patchset has not passed. */
function recheck(pipeline: Pipeline, request: ChangeRequest): string | undefined {
  const { change, runsOnUpload } = request;
  if (itemTesting(pipeline, change)) return 'It is here already.';

  const result = pipeline.lastEndings.get(patchsetKey(change))?.result;
  const hasFailed = result !== undefined && !['SUCCESS', 'NO_JOBS', 'DEQUEUED'].includes(result);
  if (!runsOnUpload && !hasFailed) return undefined;

  const refusal = enter(pipeline, request);
  return isUsed(pipeline, change) ? (refusal ?? 'It has entered again.') : undefined;
}

function merge(pipeline: Pipeline, request: ChangeRequest): string {
  const { id, user, change } = request;
  if (itemTesting(pipeline, change)) return 'It is here already.';

  lift(pipeline, change);
  if (!wish(pipeline, change, user, id))
    return 'Too many changes wait to be merged. Ask again when it is ready.';

  const obstacle = whyNotReady(pipeline, change) ?? enter(pipeline, request);
  if (obstacle === undefined) return 'It has entered, and merges if its jobs pass.';

  const promise = `${change.commit.slice(0, 10)} will enter when it is ready, unless it is updated first.`;
  return pipeline.wishes.has(changeKey(change)) ? `${promise} ${obstacle}` : obstacle;
}

function cancel(pipeline: Pipeline, { id: event, user, change }: ChangeRequest): string | undefined {
  const key = changeKey(change);
  const items = itemsIn(pipeline, pipeline.bySubject, key).filter(({ subjects }) =>
    changesOf(subjects).some((own) => changeKey(own) === key),
  );
  const isLate = items.some(({ id }) => pipeline.landings.has(id));
  const isGate = merges(pipeline.spec) && isUsed(pipeline, change);

  pipeline.wishes.delete(key);
  if (isGate) bar(pipeline, { change, event, cause: `was cancelled by ${user}` });
  for (const item of items) dequeue(pipeline, item, `${user} cancelled it.`);

  if (isLate) return 'It is being merged, which cannot be stopped.';
  const sentences = [
    items.length > 0 && 'It has left.',
    isGate && 'It stays out until `/sluice merge` or a new approval.',
  ];
  return sentences.filter(Boolean).join(' ') || undefined;
}

/** Returns the reason why the change is kept out, if it is. */
function enter(pipeline: Pipeline, { id: event, change, relatives }: ChangeRequest): string | undefined {
  return admit(pipeline, { type: 'offer', event, subject: asSubject(change), relatives })?.reason;
}

function isUsed(pipeline: Pipeline, change: Change): boolean {
  return projectFor(pipeline, asSubject(change))?.participates === true;
}
