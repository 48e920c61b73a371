import type { Behavior, Context } from '../../../runtime/actor.ts';
import type { Slot, Table } from '../../../runtime/table.ts';
import type { GearmanNews, Offering, RegistryMessage } from '../messages.ts';

/** Refs are kept this long, so that a build can be run again by hand. Those of builds that have not ended stay. */
export const KEEP_REFS_MS = 24 * 3_600_000;
export const MAX_ENDED_OFFERINGS = 10_000;
const PRUNE_INTERVAL_MS = 10 * 60_000;

interface Member {
  readonly event: string;
  readonly buildset: string;
  /** The build's place in the order of arrival. */
  readonly ticket: number;
}

interface State {
  readonly session: Slot<string | undefined>;
  readonly tickets: Slot<number>;
  /** The key is the build's address. */
  readonly builds: Table<Member>;
  /** The key is the buildset's id. */
  readonly offerings: Table<Offering & { readonly usedAtMs: number }>;
}

/** Owns the list of builds that use Gearman, so that all hear of a new connection, and the refs that they may fetch. */
export const gearmanRegistry: Behavior<State, RegistryMessage> = {
  kind: 'gearman',
  state: (storage) => ({
    session: storage.slot<string | undefined>('session', undefined),
    tickets: storage.slot('tickets', 0),
    builds: storage.table('builds'),
    offerings: storage.table('offerings'),
  }),

  receive(state, message, context) {
    switch (message.type) {
      case 'session-opened':
        return open(state, message.session, context);
      case 'join':
        return join(state, message, context);
      case 'leave':
        return state.builds.delete(message.build);
      case 'prune':
        return prune(state, context);
      case 'actor-failed':
        return;
    }
  },

  /** The topic is a project's name. The view has only that project's branches, the newest buildset first. */
  view({ offerings }, _inspect, topic): Offering[] {
    const own = offerings.values().map((offering) => ({
      ...offering,
      branches: offering.branches.filter(({ project }) => project === topic),
      moved: offering.moved?.project === topic ? offering.moved : undefined,
    }));
    return own
      .filter(({ branches, moved }) => branches.length > 0 || moved)
      .sort((a, b) => b.usedAtMs - a.usedAtMs);
  },
};

function open({ session, builds }: State, opened: string, context: Context<RegistryMessage>): void {
  if (session.get() === opened) return;

  session.set(opened);
  for (const [build, { event }] of builds.entries().sort(([, a], [, b]) => a.ticket - b.ticket))
    context.send<GearmanNews>(build, { type: 'gearman-ready', session: opened }, event);
}

function join(
  state: State,
  { build, event, offering }: Extract<RegistryMessage, { type: 'join' }>,
  context: Context<RegistryMessage>,
): void {
  const { builds, offerings, tickets } = state;
  const session = state.session.get();

  tickets.set(tickets.get() + 1);
  builds.set(build, { event, buildset: offering.buildset, ticket: tickets.get() });
  if (offerings.size === 0) context.setTimer('prune', PRUNE_INTERVAL_MS, { type: 'prune' });
  if (!offerings.has(offering.buildset))
    offerings.set(offering.buildset, { ...offering, usedAtMs: context.nowMs });

  if (session !== undefined) context.send<GearmanNews>(build, { type: 'gearman-ready', session });
}

function prune({ builds, offerings }: State, context: Context<RegistryMessage>): void {
  const inUse = new Set(builds.values().map(({ buildset }) => buildset));
  const ended = offerings.values().filter(({ buildset }) => !inUse.has(buildset));

  for (const [index, { buildset, usedAtMs }] of ended.sort((a, b) => b.usedAtMs - a.usedAtMs).entries())
    if (index >= MAX_ENDED_OFFERINGS || context.nowMs - usedAtMs > KEEP_REFS_MS) offerings.delete(buildset);

  if (offerings.size > 0) context.setTimer('prune', PRUNE_INTERVAL_MS, { type: 'prune' });
}
