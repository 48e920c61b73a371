/** Lists what a pipeline holds for its operator, from before a restore or before a first look, and runs or drops it. */
import { changeKey } from '../../../model/change.ts';
import type { HeldEvent } from '../../../model/site/held.ts';
import { asSubject, labelOf, projectOf, type Subject } from '../../../model/speculation.ts';
import { tenantAt } from '../../addresses.ts';
import type { DecideHeld } from '../messages.ts';
import { accept, refuse } from '../reporting/receipts.ts';
import type { HeldSubject } from '../state.ts';
import type { Pipeline, PipelineTables } from '../strategy.ts';
import { onOffer } from './admit.ts';
import { isOpenChange } from './after-restore.ts';
import { bar } from './bars.ts';

/** The operator names an event by this many characters of its id. */
const ID_LENGTH = 8;

/** An entry of `held` has a number, and a bar has none. */
type Held = Omit<HeldSubject, 'number'> & { readonly number?: number };

/** Returns the changes that were approved before the site first looked, the oldest first. */
export function backlogOf({ bars }: Pick<PipelineTables, 'bars'>): Held[] {
  return bars
    .values()
    .filter(({ isListed }) => isListed)
    .sort((a, b) => a.change.number - b.change.number)
    .map(({ change, event, sinceMs }) => ({ subject: asSubject(change), event, sinceMs }));
}

function allHeld(state: PipelineTables): Held[] {
  return [...state.held.values().sort((a, b) => a.number - b.number), ...backlogOf(state)];
}

export function listHeld(state: PipelineTables): HeldEvent[] {
  return allHeld(state).map(({ subject, event, sinceMs }) => ({
    id: event.slice(0, ID_LENGTH),
    project: projectOf(subject).project,
    label: labelOf(subject),
    commit: subject.kind === 'ref' ? subject.update.newCommit : subject.change.commit,
    sinceMs,
  }));
}

export function decideHeld(pipeline: Pipeline, { id: command, action, events }: DecideHeld): void {
  const { held, bars, spec } = pipeline;
  const chosen = allHeld(pipeline).filter(({ event }) => events.includes(event.slice(0, ID_LENGTH)));

  for (const { number, subject, event } of chosen) {
    if (number !== undefined || subject.kind === 'ref') held.delete(String(number));
    else if (action === 'run') bars.delete(changeKey(subject.change));
    else bar(pipeline, { change: subject.change, event, cause: 'was dropped by an operator' });

    if (action === 'run') run(pipeline, subject, event);
  }

  const names = chosen.map(({ subject }) => labelOf(subject)).join(', ');
  if (chosen.length === 0) refuse(pipeline, command, `${spec.name} holds none of those.`);
  else accept(pipeline, command, `${spec.name} ${action === 'run' ? 'is offered' : 'has dropped'} ${names}.`);
}

/** An open change is offered by way of the tenant, which knows the change's relatives as they are now. */
function run(pipeline: Pipeline, subject: Subject, event: string): void {
  if (subject.kind === 'ref' || !isOpenChange(subject)) {
    return onOffer(pipeline, { type: 'offer', event, subject, relatives: [] });
  }

  const reconsider = {
    type: 'reconsider',
    pipeline: pipeline.spec.name,
    change: subject.change,
    event,
  } as const;
  pipeline.context.send(tenantAt(pipeline.tenant), reconsider, event);
}
