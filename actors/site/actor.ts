import type { Gauges } from '../../model/facts.ts';
import type { Behavior } from '../../runtime/actor.ts';
import type { Slot } from '../../runtime/table.ts';
import { connectionAt, tenantAt } from '../addresses.ts';
import type { Roster, SiteMessage } from './messages.ts';

/** The site actor owns the lists of tenants and connections, and so can retire those that have been removed. */
export const site: Behavior<Slot<Roster>, SiteMessage> = {
  kind: 'site',
  state: (storage) => storage.slot<Roster>('roster', { tenants: [], connections: [] }),

  receive(roster, message, context) {
    if (message.type !== 'roster') return;
    const { tenants, connections } = message.roster;

    for (const tenant of roster.get().tenants) {
      if (!tenants.includes(tenant)) context.send(tenantAt(tenant), { type: 'retire' });
    }
    for (const connection of roster.get().connections) {
      if (!connections.includes(connection)) context.send(connectionAt(connection), { type: 'close' });
    }
    for (const connection of connections) context.send(connectionAt(connection), { type: 'open', tenants });
    roster.set(message.roster);
  },

  view: (roster): Roster => roster.get(),
  gauges: (_roster, { waiting }): Gauges[] => [{ type: 'site-level', reconfigurations: waiting.length }],
};
