/**
 * A change on another connection may depend on a change that no event has named here, as in a project that sends no
 * events. The forge is then asked before the tenant is answered, and is asked again for every such question.
 */
import { changeKey, type Change } from '../../model/change.ts';
import { isWritten } from '../../model/dependency.ts';
import type { Notice } from '../../model/event.ts';
import type { Failure } from '../../model/faults/failure.ts';
import type { LookedUp } from '../../model/work/source.ts';
import { sourceQueue, tenantAt } from '../addresses.ts';
import { cacheChange, evictChange } from './cache.ts';
import type { FindRelatives } from './messages.ts';
import { findRelatives } from './relatives.ts';
import type { ConnectionActor } from './state.ts';

const MAX_TARGETS = 100;

/** Past this many, the oldest of the changes that are known only from look-ups are forgotten. */
export const MAX_LOOKED_UP = 1000;

export function onFindRelatives(connection: ConnectionActor, question: FindRelatives): void {
  const { byAlias, cache, context } = connection;
  const isKeptCurrent = (alias: string) => byAlias.get(alias).some((key) => !cache.get(key)?.isLookedUp);
  const named = new Set([...(question.lookUp ?? []), ...possiblyEvicted(connection, question)]);
  const targets = [...named].filter((alias) => !isKeptCurrent(alias)).slice(0, MAX_TARGETS);
  if (targets.length === 0) return answer(connection, question);

  const stamp = connection.nextStamp();
  connection.lookUps.set(String(stamp), { ...question, lookUp: targets });
  context.request(sourceQueue(connection.name), { type: 'look-up', targets, stamp });
}

/** Once the cache has evicted a change, an alias that it lacks may belong to an open change, and is looked up. */
function possiblyEvicted(connection: ConnectionActor, question: FindRelatives): string[] {
  if (!connection.hasDroppedChanges.get()) return [];

  const cached = findRelatives(connection, question) ?? [];
  return [...question.named, ...cached.flatMap(({ dependsOn }) => dependsOn)].filter(isWritten);
}

export function onLookedUp(connection: ConnectionActor, { changes, stamp }: LookedUp): void {
  for (const change of changes) keep(connection, change, stamp);

  const question = endLookUp(connection, stamp);
  if (!question) return;

  forgetUnfound(connection, question.lookUp ?? [], stamp);
  answer(connection, question);
}

export function onLookUpFailed(connection: ConnectionActor, stamp: number, failure: Failure): void {
  connection.context.log('warn', `A dependency cannot be read. ${failure.reason}`);
  const unreadable = { type: 'relatives-found', changes: 'unreadable', failure } as const;
  const question = endLookUp(connection, stamp);
  if (question) connection.context.send(tenantAt(question.tenant), unreadable);
}

/** A change that an earlier look-up found under these aliases, and this look-up did not, is no longer open. */
function forgetUnfound(connection: ConnectionActor, targets: readonly string[], stamp: number): void {
  for (const key of targets.flatMap((target) => connection.byAlias.get(target))) {
    const known = connection.cache.get(key);
    if (known?.isLookedUp && known.stamp < stamp && !connection.mentions.has(key))
      evictChange(connection, known.change);
  }
}

/**
 * True if the notice's change was looked up while the poll was under way. A poll may wait long before it reads, so
 * either version may be the newer, and only a poll that begins now can tell.
 */
export function racesWithLookUp({ cache, pollStamp }: ConnectionActor, notice: Notice): boolean {
  const known = notice.kind === 'change' && notice.change ? cache.get(changeKey(notice)) : undefined;
  return known?.isLookedUp === true && known.stamp > pollStamp.get();
}

function endLookUp({ lookUps }: ConnectionActor, stamp: number): FindRelatives | undefined {
  const question = lookUps.get(String(stamp));
  lookUps.delete(String(stamp));
  return question;
}

function answer(connection: ConnectionActor, question: FindRelatives): void {
  const changes = findRelatives(connection, question) ?? 'too-many';
  connection.context.send(tenantAt(question.tenant), { type: 'relatives-found', changes });
}

function keep(connection: ConnectionActor, found: Change, stamp: number): void {
  const { cache, lookedUp, mentions } = connection;
  const key = changeKey(found);
  const known = cache.get(key);

  // A change that events keep current only gains the new aliases.
  if (known && !known.isLookedUp) {
    const aliases = [...(known.change.aliases ?? []), ...(found.aliases ?? [])];
    return cacheChange(connection, { ...known.change, aliases }, known.stamp);
  }
  if (mentions.has(key)) return;

  // A forge that numbers no patchsets gets them counted here, one for each new commit.
  const counted = (known?.change.patchset ?? 0) + Number(known?.change.commit !== found.commit);
  cacheChange(connection, { ...found, patchset: found.patchset || counted }, stamp, true);
  if (found.state !== 'open') return cache.delete(key);
  if (known) return;

  if (lookedUp.size >= MAX_LOOKED_UP) forgetOldest(connection);
  lookedUp.push(key);
}

function forgetOldest(connection: ConnectionActor): void {
  const key = connection.lookedUp.peek() ?? '';
  const oldest = connection.cache.get(key);
  connection.lookedUp.shift();
  if (oldest?.isLookedUp) evictChange(connection, oldest.change);
}
