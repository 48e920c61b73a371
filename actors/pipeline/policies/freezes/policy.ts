/** Merge freezes: for a stated time, changes to some branches wait outside their queues. */
import { isDeepStrictEqual } from 'node:util';
import { select, withItems } from '../../commands.ts';
import type { QueueCommand } from '../../messages.ts';
import { accept, refuse } from '../../reporting/receipts.ts';
import type { Pipeline, Policy } from '../../strategy.ts';
import { orderFreeze, reviewFreezes, thaw } from './calendar.ts';
import { freezeOn } from './matching.ts';
import { exempt, parkedInOrder, parkIfFrozen, unpark } from './parking.ts';
import { freezeTables, type FreezeTables } from './tables.ts';

export const mergeFreezes: Policy = (inner, storage) => {
  const tables = freezeTables(storage);
  const { calendar, parked } = tables;

  return {
    isBarred: (pipeline, item) =>
      freezeOn(pipeline, tables, item) !== undefined || inner.isBarred(pipeline, item),
    setAside: (pipeline, item) => parkIfFrozen(pipeline, tables, item) || inner.setAside(pipeline, item),

    receive(pipeline, message) {
      // The time is checked before every message, so that a timer that is late lets nothing through.
      const isDue = pipeline.context.nowMs >= (calendar.get().reviewAtMs ?? Infinity);
      if (isDue || (message.type === 'wake' && message.queue === undefined)) reviewFreezes(pipeline, tables);

      const isHandled =
        message.type === 'command' && handleCommand(pipeline, tables, message.id, message.command);
      return isHandled || inner.receive(pipeline, message);
    },

    onEvent(pipeline, event) {
      inner.onEvent(pipeline, event);

      if (
        event.type === 'configured' &&
        !isDeepStrictEqual(pipeline.spec.freezes, event.before?.spec.freezes)
      )
        reviewFreezes(pipeline, tables);

      if (event.type === 'left' && parked.has(event.item.id)) {
        parked.delete(event.item.id);
        // Others may have been parked only because they need this item, which someone has merged by hand.
        if (event.hasMerged) unpark(pipeline, tables);
      }
    },

    // Parked items are in no queue, and are shown as if they had one of their own.
    extendStatus(plain, describeItem) {
      const status = inner.extendStatus(plain, describeItem);
      const { freezes } = calendar.get();
      const items = parkedInOrder(tables).map(([id, { awaited }]) => {
        return { ...describeItem(id), waitingFor: awaited, isFrozen: true };
      });

      const frozen = items.length > 0 ? [{ name: 'frozen', window: 0, items }] : [];
      return { ...status, queues: [...status.queues, ...frozen], ...(freezes.length > 0 && { freezes }) };
    },

    countBars: () => ({
      bars: calendar.get().freezes.filter(({ isOn }) => isOn).length,
      setAside: parked.size,
    }),
  };
};

/** Returns true if it has answered the command. */
function handleCommand(pipeline: Pipeline, tables: FreezeTables, id: string, command: QueueCommand): boolean {
  switch (command.type) {
    case 'freeze-merges':
      orderFreeze(pipeline, tables, id, command.freeze);
      return true;

    case 'thaw':
      thaw(pipeline, tables, id, command.freeze);
      return true;

    case 'exempt':
      withItems(pipeline, id, [command.selector], (items, names) => {
        exempt(pipeline, tables, items);
        accept(pipeline, id, `${names} may merge through every freeze of ${pipeline.spec.name}.`);
      });
      return true;

    case 'promote': {
      const selected = command.selectors.flatMap((selector) => select(pipeline, selector));
      if (!selected.some((item) => tables.parked.has(item.id))) return false;

      withItems(pipeline, id, command.selectors, (_, names) =>
        refuse(pipeline, id, `A freeze stops ${names}. "sluice exempt" lets it through.`),
      );
      return true;
    }

    default:
      return false;
  }
}
