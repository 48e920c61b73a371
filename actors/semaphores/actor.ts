import type { Gauges } from '../../model/facts.ts';
import { invariant } from '../../model/faults/invariant.ts';
import type { SemaphoreName } from '../../model/pipeline.ts';
import type { SemaphoreUse } from '../../model/status.ts';
import type { Behavior, Context } from '../../runtime/actor.ts';
import type { Table } from '../../runtime/table.ts';
import type { BuildMessage } from '../build/messages.ts';
import { counter, index, type Index } from '../collections.ts';
import { findDeadlocked } from '../deadlock.ts';
import type { Acquire, SemaphoresMessage } from './messages.ts';

/** As in Zuul, a semaphore that no configuration defines is a mutex. */
const DEFAULT_MAX = 1;

interface WaitingRequest extends Pick<Acquire, 'build' | 'event' | 'awaitedBy' | 'step'> {
  readonly keys: readonly string[];
  readonly ticket: number;
}

interface SemaphoresState {
  /** The keys of the semaphores that each tenant has defined for itself. */
  readonly defined: Table<readonly string[]>;
  readonly limits: Table<number>;
  /** The holders of each semaphore. A holder is a build, or the running step of a build. */
  readonly holders: Index;
  /** Both tables are keyed by holder. They give the semaphores that it has, and its request for more. */
  readonly held: Table<readonly string[]>;
  readonly waiting: Table<WaitingRequest>;
  readonly nextTicket: () => number;
}

interface Semaphores extends SemaphoresState {
  readonly context: Context<SemaphoresMessage>;
}

/** One actor owns all semaphores, the tenants' and the global ones, so that a build can take several at once. */
export const semaphores: Behavior<SemaphoresState, SemaphoresMessage> = {
  kind: 'semaphores',

  state: (storage) => ({
    defined: storage.table('defined'),
    limits: storage.table('limits'),
    holders: index(storage, 'holders'),
    held: storage.table('held'),
    waiting: storage.table('waiting'),
    nextTicket: counter(storage, 'ticket'),
  }),

  receive(state, message, context) {
    const semaphores = { ...state, context };
    receive(semaphores, message);
    grantWhatFits(semaphores);
    breakDeadlock(semaphores);
  },

  view: ({ held, waiting }): SemaphoreUse[] => [
    ...held.entries().flatMap(([holder, keys]) => usesOf(holder, keys, true)),
    ...waiting.entries().flatMap(([holder, { keys }]) => usesOf(holder, keys, false)),
  ],

  gauges: ({ limits, held, holders }) =>
    [...new Set([...limits.entries().map(([key]) => key), ...held.values().flat()])].map((key): Gauges => {
      const [semaphore, tenant] = parseKey(key);
      return { type: 'semaphore-level', tenant, semaphore, holders: holders.get(key).length };
    }),
};

function receive(state: Semaphores, message: SemaphoresMessage): void {
  switch (message.type) {
    case 'set-limits': {
      const { tenant, limits } = message;
      const own = limits.filter(({ global }) => !global).map((semaphore) => keyOf(tenant, semaphore));

      for (const key of state.defined.get(tenant) ?? []) state.limits.delete(key);
      for (const semaphore of limits) state.limits.set(keyOf(tenant, semaphore), semaphore.max);
      return state.defined.set(tenant, own);
    }

    case 'acquire': {
      const { build, event, tenant, awaitedBy, step } = message;
      const keys = [...new Set(message.semaphores.map((semaphore) => keyOf(tenant, semaphore)))];
      const request = { build, event, keys, awaitedBy, step, ticket: state.nextTicket() };
      return state.waiting.set(holderOf(build, step !== undefined), request);
    }

    case 'release': {
      const holder = holderOf(message.build, message.ofStep ?? false);
      for (const key of state.held.get(holder) ?? []) state.holders.delete(key, holder);
      state.held.delete(holder);
      return state.waiting.delete(holder);
    }

    case 'actor-failed':
      return;
  }
}

function holderOf(build: string, isStep: boolean): string {
  return isStep ? `${build} step` : build;
}

function usesOf(holder: string, keys: readonly string[], holds: boolean): SemaphoreUse[] {
  const [build = ''] = holder.split(' ');
  return keys.map((key) => {
    const [name, tenant] = parseKey(key);
    return { name, global: tenant === undefined, build, holds };
  });
}

function keyOf(tenant: string, { name, global }: SemaphoreName): string {
  return JSON.stringify(global ? [name] : [tenant, name]);
}

function parseKey(key: string): [name: string, tenant?: string] {
  return (JSON.parse(key) as string[]).reverse() as [string, string?];
}

function maxOf({ limits }: Semaphores, key: string): number {
  return limits.get(key) ?? DEFAULT_MAX;
}

function oldestFirst({ waiting }: Semaphores): WaitingRequest[] {
  return waiting.values().sort((a, b) => a.ticket - b.ticket);
}

/**
 * A request that must wait reserves its semaphores against later requests, or one that needs two might starve. Steps
 * and the children of paused builds ignore reservations, since the reserving request may be waiting for them.
 */
function grantWhatFits(state: Semaphores): void {
  const reserved = new Map<string, number>();

  for (const { build, event, keys, awaitedBy, step } of oldestFirst(state)) {
    const taken = (key: string): number =>
      state.holders.get(key).length + (step || awaitedBy.length > 0 ? 0 : (reserved.get(key) ?? 0));

    if (keys.some((key) => taken(key) >= maxOf(state, key))) {
      for (const key of keys) reserved.set(key, (reserved.get(key) ?? 0) + 1);
      continue;
    }

    const holder = holderOf(build, step !== undefined);
    for (const key of keys) state.holders.add(key, holder);
    state.held.set(holder, keys);
    state.waiting.delete(holder);

    const granted: BuildMessage = step
      ? { type: 'step-semaphores-acquired', ...step }
      : { type: 'semaphores-acquired' };
    state.context.send(build, granted, event);
  }
}

/** Refuses the newest deadlocked request, which lets its parent end. That release triggers the next check. */
function breakDeadlock(state: Semaphores): void {
  const isBlocked = ({ keys }: WaitingRequest, pinned: ReadonlySet<string>): boolean =>
    keys.some(
      (key) => state.holders.get(key).filter((build) => pinned.has(build)).length >= maxOf(state, key),
    );

  const victim = findDeadlocked(oldestFirst(state), isBlocked).at(-1);
  if (!victim) return;
  invariant(!victim.step, 'No paused build waits for a step, so only a whole build can be deadlocked.');

  state.waiting.delete(victim.build);
  state.context.send<BuildMessage>(victim.build, { type: 'semaphores-refused' }, victim.event);
}
