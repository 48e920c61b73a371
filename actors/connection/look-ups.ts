/**
 * A change of another connection may depend on one that no event has named here, as in a project that sends none.
 * Then the forge is asked before the tenant is answered. Such a change is read again for every question.
 */
import { changeKey, type Change } from '../../model/change.ts';
import { isWritten } from '../../model/dependency.ts';
import type { Notice } from '../../model/event.ts';
import type { Failure } from '../../model/faults/failure.ts';
import type { LookedUp } from '../../model/work/source.ts';
import { sourceQueue, tenantAt } from '../addresses.ts';
import { forget, remember } from './cache.ts';
import type { FindRelatives } from './messages.ts';
import { findRelatives } from './relatives.ts';
import type { Connection } from './state.ts';

const MAX_TARGETS = 100;

/** Past this many, the changes that were only looked up are forgotten, the oldest first. */
export const MAX_LOOKED_UP = 1000;

export function takeQuestion(connection: Connection, question: FindRelatives): void {
  const { byAlias, cache, context } = connection;
  const isKeptCurrent = (key: string) => cache.get(key)?.isLookedUp !== true;
  const named = new Set([...(question.lookUp ?? []), ...possiblyDropped(connection, question)]);
  const targets = [...named]
    .filter((target) => !byAlias.get(target).some(isKeptCurrent))
    .slice(0, MAX_TARGETS);
  if (targets.length === 0) return answer(connection, question);

  const stamp = connection.nextStamp();
  connection.lookUps.set(String(stamp), { ...question, lookUp: targets });
  context.request(sourceQueue(connection.name), { type: 'look-up', targets, stamp });
}

/** Once the cache has dropped a change, a name that it lacks is unknown, and not the name of something closed. */
function possiblyDropped(connection: Connection, question: FindRelatives): string[] {
  if (!connection.hasDroppedChanges.get()) return [];

  const cached = findRelatives(connection, question) ?? [];
  return [...question.named, ...cached.flatMap(({ dependsOn }) => dependsOn)].filter(isWritten);
}

export function takeLookedUp(connection: Connection, { changes, stamp }: LookedUp): void {
  for (const change of changes) keep(connection, change, stamp);

  endLookUp(connection, stamp, (question) => {
    forgetUnfound(connection, question.lookUp ?? [], stamp);
    answer(connection, question);
  });
}

export function lookUpFailed(connection: Connection, stamp: number, failure: Failure): void {
  connection.context.log('warn', `A dependency cannot be read. ${failure.reason}`);
  const unreadable = { type: 'relatives-found', changes: 'unreadable', failure } as const;
  endLookUp(connection, stamp, ({ tenant }) => connection.context.send(tenantAt(tenant), unreadable));
}

/** What an earlier look-up found under these names, and this one has not, is no longer open. */
function forgetUnfound(connection: Connection, targets: readonly string[], stamp: number): void {
  for (const key of targets.flatMap((target) => connection.byAlias.get(target))) {
    const known = connection.cache.get(key);
    if (known?.isLookedUp && known.stamp < stamp && !connection.mentions.has(key))
      forget(connection, known.change);
  }
}

/**
 * Whether its change was looked up while the poll was under way. A poll may wait long before it reads, so either
 * may be the newer, and only a poll that begins now can tell.
 */
export function isContested({ cache, pollStamp }: Connection, notice: Notice): boolean {
  const known = notice.kind === 'change' && notice.change ? cache.get(changeKey(notice)) : undefined;
  return known?.isLookedUp === true && known.stamp > pollStamp.get();
}

function endLookUp({ lookUps }: Connection, stamp: number, reply: (question: FindRelatives) => void): void {
  const question = lookUps.get(String(stamp));
  lookUps.delete(String(stamp));
  if (question) reply(question);
}

function answer(connection: Connection, question: FindRelatives): void {
  const changes = findRelatives(connection, question) ?? 'too-many';
  connection.context.send(tenantAt(question.tenant), { type: 'relatives-found', changes });
}

function keep(connection: Connection, found: Change, stamp: number): void {
  const { cache, lookedUp, mentions } = connection;
  const key = changeKey(found);
  const known = cache.get(key);

  // What events keep current only learns the further name.
  if (known && !known.isLookedUp)
    return remember(
      connection,
      { ...known.change, aliases: [...(known.change.aliases ?? []), ...(found.aliases ?? [])] },
      known.stamp,
    );
  if (mentions.has(key)) return;

  const counted = (known?.change.patchset ?? 0) + Number(known?.change.commit !== found.commit);
  remember(connection, { ...found, patchset: found.patchset || counted }, stamp, true);
  if (found.state !== 'open') return cache.delete(key);
  if (known) return;

  if (lookedUp.size >= MAX_LOOKED_UP) forgetOldest(connection);
  lookedUp.push(key);
}

function forgetOldest(connection: Connection): void {
  const key = connection.lookedUp.peek() ?? '';
  const oldest = connection.cache.get(key);
  connection.lookedUp.shift();
  if (oldest?.isLookedUp) forget(connection, oldest.change);
}
