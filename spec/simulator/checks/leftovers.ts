import { kindOf } from '../../../runtime/address.ts';
import type { RetriedRequest } from '../../../runtime/cell/runtime-tables.ts';
import type { World } from '../world.ts';

/** The tables that a site at rest may have rows in, by kind of actor. `$` is the runtime. */
const LASTING: Record<string, RegExp> = {
  $: /^(inbox|backlog|mailbox|outbox|sent|received|letter.*|deadLetter.*)$/,
  site: /^roster$/,
  connection:
    /^(tenants|retired|abandoned.*|hasDroppedChanges|stamp|position|tellsOfStatuses|revision|pollStamp|pending\.first|lookedUp.*|cache|(alias|want|project):.*|\$requests)$/,
  tenant:
    /^(layout|projects|connections|siteUrl|retired|(tasks|deferred)\.first|isCareful|restoredAtMs|task|(fullyL|l)oadedThrough|schedules|receipts.*|records.*|flakes|quarantines|freezes|\$timers)$/,
  pipeline:
    /^(settings|members|retired|restoredAtMs|paused|consecutiveFailures|disabled|number|windows|changeCount|unread|calendar|orderedFreezes|(mergedChanges|ownCommits|pastProvisions|lastEndings|recent|keptOut|lostReports).*)$/,
  pool: /^(relativePriority|providers|executors|ticket|\$timers)$/,
  external: /^(settings|ticket|connections|pushedCommits.*|isSweepDue)$/,
  gearman: /^(session|tickets|offerings|\$timers)$/,
  semaphores: /^(defined|limits|ticket)$/,
};

/** Whatever the committed state holds of items, builds, semaphores, slots and unfinished business, and any test branch. */
export function leftoversIn({ broker, cloud, ci }: World): string[] {
  const rows = broker.stores().flatMap((store) => store.dump());

  const left = rows.filter(([actor, table, key, value]) => {
    if (table === '$timers' && ['freezes', 'sweep'].includes(key)) return false;
    if (actor === 'external' && table === 'branches') return value.state !== 'deleted';
    // The simulated forge answers a poll only when it has news.
    if (actor === '$' && table === 'retries')
      return (value as RetriedRequest).request.message.type !== 'poll';
    if (table === 'changeCount') return value !== 0;
    if (table === 'mailbox') return (value as unknown[]).length > 0;
    if (table === 'executors') return (value as { used: number }).used !== 0;
    return !LASTING[kindOf(actor)]?.test(table);
  });
  const nodes = [...cloud.nodes.values()].map(({ provider, slot }) => `the node ${provider}:${slot}`);
  const branches = [...ci.branches.keys()].map((key) => `the branch ${key}`);
  return [...new Set(left.map(([actor, table]) => `${actor} ${table}`)), ...nodes, ...branches];
}
