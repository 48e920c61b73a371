/** What news of a change means for the items that test it, carry it or turn out to depend on it. */
import { changeKey, patchsetKey, type Change } from '../../model/change.ts';
import { aliasesOf, isUnapproved, writtenAliasesOf } from '../../model/dependency.ts';
import { merges } from '../../model/pipeline.ts';
import { asSubject, changesOf } from '../../model/speculation.ts';
import { tenantAt } from '../addresses.ts';
import { holds, whyNot } from '../conditions.ts';
import { followsDependencies } from './admission.ts';
import { dequeue } from './departure.ts';
import { factsFor, isGate } from './eligibility.ts';
import { entriesIn, stepsOf } from './entries.ts';
import { memberOf } from './placement.ts';
import type { Entry, Pipeline } from './state.ts';

export function isNewer(change: Change, than: Change): boolean {
  return (change.asOf ?? 0) > (than.asOf ?? 0);
}

export function learn(pipeline: Pipeline, change: Change): void {
  const key = changeKey(change);

  for (const entry of entriesIn(pipeline, pipeline.bySubject, key)) {
    const known = stepsOf(entry).find((step) => changeKey(step) === key);
    if (known && isNewer(change, known) && pipeline.entries.has(entry.id))
      review(pipeline, entry, known, change);
  }

  if (isPossibleDependency(pipeline, change)) {
    const wanting = aliasesOf(change).flatMap((alias) => entriesIn(pipeline, pipeline.byWant, alias));
    for (const entry of wanting) reviewDependent(pipeline, entry, change);
  }
  if (change.state === 'abandoned' && isGate(pipeline) && followsDependencies(pipeline)) {
    for (const alias of writtenAliasesOf(change)) reviewOrphans(pipeline, alias, change);
  }
}

function review(pipeline: Pipeline, entry: Entry, known: Change, change: Change): void {
  const isOwn = !entry.carried.includes(known);
  const isAlone = isOwn && entry.subjects.length === 1;
  const news = outdatingNews(pipeline, known, change);

  // While an item is landing, a merge is most likely its own. The forge's answer says.
  if (news === undefined || (news === 'has merged' && (!isOwn || pipeline.landings.has(entry.id)))) {
    if (isOwn) refresh(pipeline, entry, known, change);
    return;
  }

  const hasMerged = news === 'has merged' && isAlone;
  dequeue(pipeline, entry, `${isAlone ? 'It' : change.label} ${news}.`, { hasMerged });

  // In a gate the others follow when the change is approved again. Elsewhere nothing else would test them.
  if (pipeline.spec.manager !== 'dependent' || news === 'has merged') reconsider(pipeline, entry, change);
}

/** Completes a sentence that begins with the change, if its test is of no more use. */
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
function refresh({ entries }: Pipeline, entry: Entry, known: Change, change: Change): void {
  if (change.patchset !== known.patchset || change.state !== known.state) return;

  const renew = (subject: Entry['subjects'][0]): typeof subject =>
    subject.kind === 'change' && subject.change === known
      ? asSubject({ ...known, facts: change.facts, asOf: change.asOf })
      : subject;
  const [first, ...rest] = entry.subjects;
  entries.set(entry.id, { ...entry, subjects: [renew(first), ...rest.map(renew)] });
}

function isPossibleDependency(pipeline: Pipeline, change: Change): boolean {
  return (
    followsDependencies(pipeline) &&
    change.state === 'open' &&
    !pipeline.mergedChanges.get(patchsetKey(change)) &&
    (pipeline.spec.manager === 'dependent' || memberOf(pipeline, asSubject(change)) !== undefined)
  );
}

/** A change can be named in `Depends-On` before it exists. */
function reviewDependent(pipeline: Pipeline, entry: Entry, dependency: Change): void {
  if (!pipeline.entries.has(entry.id) || changesOf(entry.subjects).some(({ state }) => state !== 'open'))
    return;

  if (accountedFor(pipeline, entry).some((change) => changeKey(change) === changeKey(dependency))) return;

  dequeue(pipeline, entry, `It depends on ${dependency.label}, which was proposed after it had entered.`);
  reconsider(pipeline, entry, dependency);
}

/** The first news of a dependency may be that it is abandoned. Those that needed an item of it have left already. */
function reviewOrphans(pipeline: Pipeline, alias: string, abandoned: Change): void {
  for (const entry of entriesIn(pipeline, pipeline.byWant, alias)) {
    const isMet = accountedFor(pipeline, entry).some((change) => aliasesOf(change).includes(alias));
    if (isMet || !pipeline.entries.has(entry.id)) continue;

    dequeue(pipeline, entry, `It depends on ${abandoned.label}, which was abandoned.`);
    reconsider(pipeline, entry, abandoned);
  }
}

/** Its own changes, and those that it is known to depend on. */
function accountedFor({ entries }: Pipeline, entry: Entry): Change[] {
  return [entry, ...entry.needs.flatMap((need) => entries.get(need) ?? [])].flatMap(stepsOf);
}

/** Has the tenant offer an item's other changes again, with their relatives as they are now. */
function reconsider({ context, tenant, spec }: Pipeline, { subjects, event }: Entry, cause: Change): void {
  for (const change of changesOf(subjects)) {
    if (changeKey(change) === changeKey(cause)) continue;
    context.send(tenantAt(tenant), { type: 'reconsider', pipeline: spec.name, change, event }, event);
  }
}

export function supersede(pipeline: Pipeline, changes: readonly Change[], by: string): void {
  const keys = new Set(changes.map(patchsetKey));

  for (const change of changes) {
    for (const entry of entriesIn(pipeline, pipeline.bySubject, changeKey(change))) {
      const isCovered = changesOf(entry.subjects).every((own) => keys.has(patchsetKey(own)));
      if (isCovered) dequeue(pipeline, entry, `It has entered ${by}.`);
    }
  }
}
