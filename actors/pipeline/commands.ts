/** What an operator can do to a pipeline. */
import { describeSelector, selects, type ChangeSelector, type RefSelector } from '../../model/command.ts';
import type { Subject } from '../../model/speculation.ts';
import { tenantAt } from '../addresses.ts';
import { dequeue } from './departure.ts';
import { nameOf } from './entries.ts';
import { orderFreeze, thaw } from './freezes.ts';
import type { QueueCommand } from './messages.ts';
import { exempt } from './parking.ts';
import { promote } from './promotion.ts';
import type { Entry, Pipeline } from './state.ts';

export function answer(
  { context, tenant }: Pipeline,
  command: string | undefined,
  ok: boolean,
  text: string,
): void {
  if (command !== undefined)
    context.send(tenantAt(tenant), { type: 'receipt', receipt: { command, ok, text } });
}

export function obey(pipeline: Pipeline, id: string, command: QueueCommand): void {
  const { name } = pipeline.spec;
  const selectors = selectorsIn(command);

  const absent = selectors.find((selector) => select(pipeline, selector).length === 0);
  if (absent) {
    return answer(
      pipeline,
      id,
      false,
      `${describeSelector(absent)} is not in ${name}. "sluice status" shows what is.`,
    );
  }

  const entries = selectors.flatMap((selector) => select(pipeline, selector));
  const names = [...new Set(entries.map(nameOf))].join(', ');

  switch (command.type) {
    case 'dequeue': {
      const isLate = entries.some((entry) => pipeline.landings.has(entry.id));
      for (const entry of entries) dequeue(pipeline, entry, 'An operator dequeued it.');
      return answer(
        pipeline,
        id,
        !isLate,
        isLate ? `${names} is being merged, which cannot be stopped.` : `${names} has left ${name}.`,
      );
    }

    case 'promote':
      if (entries.some((entry) => pipeline.parked.has(entry.id)))
        return answer(pipeline, id, false, `A freeze stops ${names}. "sluice exempt" lets it through.`);
      promote(pipeline, entries);
      return answer(pipeline, id, true, `${names} is at the front of ${name}.`);

    case 'exempt':
      exempt(pipeline, entries);
      return answer(pipeline, id, true, `${names} may merge through every freeze of ${name}.`);

    case 'freeze-merges':
    case 'thaw': {
      const { ok, text } =
        command.type === 'thaw' ? thaw(pipeline, command.freeze) : orderFreeze(pipeline, id, command.freeze);
      return answer(pipeline, id, ok, text);
    }

    case 'pause':
      pipeline.paused.set(true);
      return answer(pipeline, id, true, `${name} is paused.`);

    case 'resume':
      pipeline.paused.set(false);
      enable(pipeline);
      return answer(pipeline, id, true, `${name} is running.`);
  }
}

/** Forgets the failures that count towards `disable-after-consecutive-failures`, and looks at every queue. */
export function enable(pipeline: Pipeline): void {
  pipeline.disabled.set(false);
  pipeline.consecutiveFailures.set(0);
  for (const { key } of pipeline.queues.values()) pipeline.stirred.add(key);
}

function selectorsIn(command: QueueCommand): readonly (ChangeSelector | RefSelector)[] {
  if (command.type === 'promote') return command.selectors;
  return command.type === 'dequeue' || command.type === 'exempt' ? [command.selector] : [];
}

function select({ entries }: Pipeline, selector: ChangeSelector | RefSelector): Entry[] {
  const isSelected = (subject: Subject): boolean =>
    'ref' in selector
      ? subject.kind === 'ref' &&
        subject.update.project === selector.project &&
        subject.update.ref === selector.ref &&
        (selector.commit ?? subject.update.newCommit) === subject.update.newCommit
      : subject.kind === 'change' && selects(selector, subject.change);

  return entries.values().filter(({ subjects }) => subjects.some(isSelected));
}
