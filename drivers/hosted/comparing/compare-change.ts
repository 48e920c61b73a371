/** Reads one change, and returns the events that it has had since it was last seen. */
import { CHANGE_READ } from '../../remote/reading.ts';
import type { ChangeDelivery, CompareTask } from '../delivery.ts';
import type { Ledger } from '../ledger.ts';
import type { PollContext } from '../poll-context.ts';
import {
  backlogOf,
  CLOCK_SLACK_MS,
  eventsSince,
  seenAtFirstLook,
  seenOf,
  UNKNOWN_COMMIT,
  type Comparison,
  type SeenChange,
} from './differences.ts';
import { Echoes } from './echoes.ts';
import type { ComparableForge, Comparing, Outline } from './forge.ts';
import { firstLookMsOf, Seen, type SeenProject } from './seen.ts';

export async function compareChange(
  { forge, webhooks, hearsStatuses }: Comparing & { readonly hearsStatuses: boolean },
  task: CompareTask,
  { intake, draft }: PollContext,
  project: SeenProject,
): Promise<ChangeDelivery[]> {
  const name = { project: task.project, number: task.number };
  const seen = new Seen(draft);
  const before = seen.change(name);

  // A new comment leaves their number the same if another was deleted, so only a webhook of another kind trusts it.
  const mayHaveNewComments = (count: number) =>
    count !== before?.commentCount || task.hint?.action === 'comment' || task.listedAtMs !== undefined;

  // A change that has been deleted fails from here on, and must not be asked for in every comparison.
  seen.setWatched(name, false);
  const { snapshot, outline } = await forge.read(name, mayHaveNewComments);
  const comparison = { name, wording: forge.wording, outline };

  const backlog = before?.owesBacklog ? backlogOf(before, comparison) : [];
  const derived = before
    ? [...backlog, ...eventsSince(before, comparison)]
    : firstEventsOf(comparison, task, project);
  const unbound = await bindApprovalsOfStack(forge, comparison, draft, derived);
  const checked = await withOutdatedApprovals(forge, comparison, before, unbound);

  const now = seenOf(outline, before);
  const head = { commit: outline.commit, identity: now.identity, closed: now.closed };
  const events = webhooks === 'events' ? new Echoes(draft).findChange(name, checked, head) : checked;

  const isSettled = (task.listedAtMs ?? 0) > Date.parse(outline.updatedAt) + CLOCK_SLACK_MS;
  seen.setChange(name, { ...now, ...(isSettled && { isSettled }) });
  seen.setWatched(name, mayAwaitStatus(outline, hearsStatuses));
  intake.cacheSnapshot(snapshot);

  const reading: ChangeDelivery = { about: 'change', ...name, type: CHANGE_READ, facts: {} };
  return (events.length > 0 ? events : [reading]).map((event) => ({ ...event, isFound: true }));
}

function firstEventsOf(comparison: Comparison, task: CompareTask, project: SeenProject): ChangeDelivery[] {
  const { outline } = comparison;
  const [createdMs, firstLookMs] = [Date.parse(outline.createdAt), firstLookMsOf(project)];

  // Times are in whole seconds, so within the second of the first look the number decides.
  const isNew = createdMs > firstLookMs || (createdMs === firstLookMs && task.number > project.lastOld);
  if (isNew || task.isNew) return eventsSince(undefined, comparison);

  const atFirstLook = seenAtFirstLook(outline, firstLookMs, task.hint);
  return [...backlogOf(atFirstLook, comparison), ...eventsSince(atFirstLook, comparison)];
}

/**
 * A stacked change can be moved on before its approval has been read. The ledger then gets the approval as if it had
 * been read in time, and decides whether it carries over. Returns the other events.
 */
async function bindApprovalsOfStack(
  forge: ComparableForge,
  { name, outline }: Comparison,
  ledger: Ledger,
  events: readonly ChangeDelivery[],
): Promise<readonly ChangeDelivery[]> {
  const { stackedOn, branch = outline.branch, commit } = ledger.record(name) ?? {};
  const idOf = (event: ChangeDelivery) => (event.commit === commit ? event.approval?.id : undefined);
  const found = events.flatMap((event) => idOf(event) ?? []);
  if (stackedOn === undefined || branch === outline.branch || found.length === 0) return events;

  const former = await forge.approvalsForFormerBranch?.(name, branch);
  const late = found.filter((id) => former?.has(id));
  ledger.addApprovals(name, late);
  return events.filter((event) => !late.includes(idOf(event) ?? ''));
}

/**
 * An approval that is found together with a new head or branch may be older than that. Where the forge can tell,
 * such an approval is bound to no commit, and so never counts.
 */
async function withOutdatedApprovals(
  forge: ComparableForge,
  { name, outline }: Comparison,
  before: SeenChange | undefined,
  events: readonly ChangeDelivery[],
): Promise<readonly ChangeDelivery[]> {
  const hasSameHead = before?.identity === seenOf(outline).identity;
  if (hasSameHead || !forge.approvalsOfPresentHead || !events.some(({ approval }) => approval)) return events;

  const present = await forge.approvalsOfPresentHead(name);
  return events.map((event) =>
    event.approval && !present.has(event.approval.id) ? { ...event, commit: UNKNOWN_COMMIT } : event,
  );
}

/** An approved change may wait for a status to enter a gate. Where no webhook tells of one, any status that is due is awaited. */
function mayAwaitStatus({ state, commit, reviews, results }: Outline, hearsStatuses: boolean): boolean {
  const isApproved = reviews.some(({ event }) => event.approval && event.commit === commit);
  return state === 'open' && (isApproved || (!hearsStatuses && results.some(({ isPending }) => isPending)));
}
