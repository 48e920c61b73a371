/** Applies news of a change to the items that test it, carry it or turn out to depend on it. */
import { changeKey, patchsetKey, type Change } from '../../../model/change.ts';
import { aliasesOf, isUnapproved, writtenAliasesOf } from '../../../model/dependency.ts';
import { merges } from '../../../model/pipeline.ts';
import { asSubject, changesOf } from '../../../model/speculation.ts';
import { tenantAt } from '../../addresses.ts';
import { holds, whyNot } from '../../conditions.ts';
import { itemsIn, stepsOf } from '../items.ts';
import { projectFor } from '../projects.ts';
import { dequeue } from '../queue/departure.ts';
import type { QueueItem } from '../state.ts';
import type { Pipeline } from '../strategy.ts';
import { factsFor, followsDependencies, isGate } from './eligibility.ts';

export function isNewer(change: Change, than: Change): boolean {
  return (change.asOf ?? 0) > (than.asOf ?? 0);
}

export function onChangeUpdated(pipeline: Pipeline, change: Change): void {
  const key = changeKey(change);

  for (const item of itemsIn(pipeline, pipeline.bySubject, key)) {
    const known = stepsOf(item).find((step) => changeKey(step) === key);
    if (known && isNewer(change, known) && pipeline.items.has(item.id)) review(pipeline, item, known, change);
  }

  if (isPossibleDependency(pipeline, change)) {
    const wanting = aliasesOf(change).flatMap((alias) => itemsIn(pipeline, pipeline.byWant, alias));
    for (const item of wanting) reviewDependent(pipeline, item, change);
  }
  if (change.state === 'abandoned' && isGate(pipeline) && followsDependencies(pipeline)) {
    for (const alias of writtenAliasesOf(change)) reviewOrphans(pipeline, alias, change);
  }
}

function review(pipeline: Pipeline, item: QueueItem, known: Change, change: Change): void {
  const isOwn = !item.carried.includes(known);
  const isAlone = isOwn && item.subjects.length === 1;
  const news = outdatingNews(pipeline, known, change);

  // While an item is landing, a merge is most likely its own. The forge's answer says.
  if (news === undefined || (news === 'has merged' && (!isOwn || pipeline.landings.has(item.id)))) {
    if (isOwn) refresh(pipeline, item, known, change);
    return;
  }

  const hasMerged = news === 'has merged' && isAlone;
  const { closingNote } = change.facts;
  const note = typeof closingNote === 'string' ? ` ${closingNote}` : '';
  dequeue(pipeline, item, `${isAlone ? 'It' : change.label} ${news}.${note}`, { hasMerged });

  // In a gate the others follow when the change is approved again. Elsewhere nothing else would test them.
  if (pipeline.spec.manager !== 'dependent' || news === 'has merged') reconsider(pipeline, item, change);
}

/** Completes a sentence that begins with the change, if the news makes its test useless. */
function outdatingNews(pipeline: Pipeline, known: Change, change: Change): string | undefined {
  const { spec, tenant, context } = pipeline;
  const isGated = isGate(pipeline);

  if (change.state === 'abandoned' && known.state === 'open') return 'was abandoned';
  if (change.state === 'merged' && known.state === 'open') return isGated ? 'has merged' : undefined;
  if (change.patchset !== known.patchset || change.commit !== known.commit) {
    return spec.dequeueOnNewPatchset || merges(spec) ? 'has a new patchset' : undefined;
  }
  if (isGated && isUnapproved(change) && !isUnapproved(known)) return 'is no longer approved';
  if (isGated && change.dependsOn.join() !== known.dependsOn.join()) return 'now depends on other changes';

  const asker = { tenant, nowMs: context.nowMs };
  const facts = factsFor(pipeline, change);
  const lapsed = spec.requirements.find(
    ({ connection, condition, lasts }) =>
      lasts &&
      connection === change.connection &&
      holds(condition, factsFor(pipeline, known), asker) &&
      !holds(condition, facts, asker),
  );
  return lapsed && `can no longer merge: ${whyNot(lapsed.condition, facts, asker)}`;
}

/** An item keeps the newest facts of its own patchset, so that an approval that came later can be withdrawn too. */
function refresh({ items }: Pipeline, item: QueueItem, known: Change, change: Change): void {
  if (change.patchset !== known.patchset || change.state !== known.state) return;

  const renew = (subject: QueueItem['subjects'][0]): typeof subject =>
    subject.kind === 'change' && subject.change === known
      ? asSubject({ ...known, facts: change.facts, asOf: change.asOf })
      : subject;
  const [first, ...rest] = item.subjects;
  items.set(item.id, { ...item, subjects: [renew(first), ...rest.map(renew)] });
}

function isPossibleDependency(pipeline: Pipeline, change: Change): boolean {
  return (
    followsDependencies(pipeline) &&
    change.state === 'open' &&
    !pipeline.mergedChanges.get(patchsetKey(change)) &&
    (pipeline.spec.manager === 'dependent' || projectFor(pipeline, asSubject(change)) !== undefined)
  );
}

/** A change can be named in `Depends-On` before it exists, so a queued item may gain a dependency. */
function reviewDependent(pipeline: Pipeline, item: QueueItem, dependency: Change): void {
  if (!pipeline.items.has(item.id) || changesOf(item.subjects).some(({ state }) => state !== 'open')) return;

  if (accountedFor(pipeline, item).some((change) => changeKey(change) === changeKey(dependency))) return;

  dequeue(pipeline, item, `It depends on ${dependency.label}, which was proposed after it had entered.`);
  reconsider(pipeline, item, dependency);
}

/**
 * The first news of a dependency may be that it is abandoned. Items that needed a queued item of it have left already.
 */
function reviewOrphans(pipeline: Pipeline, alias: string, abandoned: Change): void {
  for (const item of itemsIn(pipeline, pipeline.byWant, alias)) {
    const isMet = accountedFor(pipeline, item).some((change) => aliasesOf(change).includes(alias));
    if (isMet || !pipeline.items.has(item.id)) continue;

    dequeue(pipeline, item, `It depends on ${abandoned.label}, which was abandoned.`);
    reconsider(pipeline, item, abandoned);
  }
}

/** The item's own changes, and those that it is known to depend on. */
function accountedFor({ items }: Pipeline, item: QueueItem): Change[] {
  return [item, ...item.needs.flatMap((need) => items.get(need) ?? [])].flatMap(stepsOf);
}

/** Has the tenant offer an item's other changes again, with their relatives as they are now. */
function reconsider(
  { context, tenant, spec }: Pipeline,
  { subjects, event }: QueueItem,
  cause: Change,
): void {
  for (const change of changesOf(subjects)) {
    if (changeKey(change) === changeKey(cause)) continue;
    context.send(tenantAt(tenant), { type: 'reconsider', pipeline: spec.name, change, event }, event);
  }
}

export function supersede(pipeline: Pipeline, changes: readonly Change[], by: string): void {
  const keys = new Set(changes.map(patchsetKey));

  for (const change of changes) {
    for (const item of itemsIn(pipeline, pipeline.bySubject, changeKey(change))) {
      const isCovered = changesOf(item.subjects).every((own) => keys.has(patchsetKey(own)));
      if (isCovered) dequeue(pipeline, item, `It has entered ${by}.`);
    }
  }
}
