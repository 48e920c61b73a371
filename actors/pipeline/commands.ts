/** Carries out an operator's commands. The policies take those that are about them. */
import { describeSelector, selects, type ChangeSelector, type RefSelector } from '../../model/command.ts';
import type { Subject } from '../../model/speculation.ts';
import { nameOf } from './items.ts';
import type { QueueCommand } from './messages.ts';
import { dequeue } from './queue/departure.ts';
import { accept, refuse } from './reporting/receipts.ts';
import type { QueueItem } from './state.ts';
import type { Pipeline } from './strategy.ts';

type Selector = ChangeSelector | RefSelector;

export function handleCommand(pipeline: Pipeline, id: string, command: QueueCommand): void {
  const { name } = pipeline.spec;

  switch (command.type) {
    case 'dequeue':
      return withItems(pipeline, id, [command.selector], (items, names) => {
        const isLate = items.some((item) => pipeline.landings.has(item.id));
        for (const item of items) dequeue(pipeline, item, 'An operator dequeued it.');

        if (isLate) refuse(pipeline, id, `${names} is being merged, which cannot be stopped.`);
        else accept(pipeline, id, `${names} has left ${name}.`);
      });

    case 'pause':
      pipeline.paused.set(true);
      return accept(pipeline, id, `${name} is paused.`);

    case 'resume':
      pipeline.paused.set(false);
      enable(pipeline);
      return accept(pipeline, id, `${name} is running.`);

    default:
      return refuse(pipeline, id, `This build of Sluice has no policy for the command "${command.type}".`);
  }
}

/** Forgets the failures that count towards `disable-after-consecutive-failures`, and looks at every queue again. */
export function enable(pipeline: Pipeline): void {
  pipeline.disabled.set(false);
  pipeline.consecutiveFailures.set(0);
  for (const { key } of pipeline.queues.values()) pipeline.dirtyQueues.add(key);
}

/** Calls `act` with the items that a command selects, or refuses the command if a selector finds none. */
export function withItems(
  pipeline: Pipeline,
  command: string,
  selectors: readonly Selector[],
  act: (items: QueueItem[], names: string) => void,
): void {
  const absent = selectors.find((selector) => select(pipeline, selector).length === 0);
  if (absent) {
    const text = `${describeSelector(absent)} is not in ${pipeline.spec.name}. "sluice status" shows what is.`;
    return refuse(pipeline, command, text);
  }

  const items = selectors.flatMap((selector) => select(pipeline, selector));
  act(items, [...new Set(items.map(nameOf))].join(', '));
}

export function select({ items }: Pipeline, selector: Selector): QueueItem[] {
  const isSelected = (subject: Subject): boolean =>
    'ref' in selector
      ? subject.kind === 'ref' &&
        subject.update.project === selector.project &&
        subject.update.ref === selector.ref &&
        (selector.commit ?? subject.update.newCommit) === subject.update.newCommit
      : subject.kind === 'change' && selects(selector, subject.change);

  return items.values().filter(({ subjects }) => subjects.some(isSelected));
}
