/**
 * Turns tasks into notices, for one poll. A change is read after its event, never taken from the payload, and it is
 * read once however many of the poll's tasks name it. A task that throws has had no effect except to make changes
 * known.
 */
import { BRANCH_SETTINGS, NO_COMMIT, type Change, type ChangeId } from '../../model/change.ts';
import type { ChangeNotice, Notice } from '../../model/event.ts';
import type { JsonObject } from '../../model/values/json.ts';
import { clip, MAX_LINE_LENGTH } from '../change-text.ts';
import type { PollingOptions, TaskContext } from '../remote/polling/deferred-tasks.ts';
import type { RefMove } from '../remote/polling/ref-moves.ts';
import { CHANGE_READ } from '../remote/reading.ts';
import { NotYet } from '../remote/requests/errors.ts';
import { MAX_MESSAGE_LENGTH } from '../remote/text.ts';
import { commandOf, type CommandParts } from './commands.ts';
import { identityOf, UNKNOWN_COMMIT } from './comparing/differences.ts';
import { Echoes } from './comparing/echoes.ts';
import type { WebhookUse } from './comparing/forge.ts';
import type { ChangeDelivery, CompareTask, HostedTask } from './delivery.ts';
import { readTarget, targetsOf, unknownDependencies, type DependencyParts } from './dependencies.ts';
import type { ChangeKey, ChangeSnapshot } from './forge.ts';
import { factsOf } from './facts.ts';
import { headAfter, isOfPresentHead, whyTooEarly, type EventReading } from './head.ts';
import type { Ledger, ReadingCause } from './ledger.ts';
import { baseAtEvent } from './reviewed-bases.ts';

export type IntakeOptions = PollingOptions &
  CommandParts &
  Pick<DependencyParts, 'names'> & { readonly webhooks: WebhookUse };

type Context = TaskContext<HostedTask>;

export class HostedIntake {
  readonly notices: Notice[] = [];
  readonly #parts: IntakeOptions & DependencyParts;
  /** Both collections are keyed by the change's URL. */
  readonly #read = new Map<string, ChangeSnapshot>();
  readonly #described = new Set<string>();

  constructor(options: IntakeOptions, ledger: Ledger) {
    this.#parts = { ...options, ledger, snapshotOf: (name) => this.#snapshot(name) };
  }

  /** Caches a snapshot that the caller has just read, which saves reading the change again. */
  cacheSnapshot(snapshot: ChangeSnapshot): void {
    this.#read.set(this.#parts.reader.urlOf(snapshot), snapshot);
  }

  /** A task that concerns several changes returns one task for each, so that no change holds up the others. */
  async run(
    task: Exclude<HostedTask, CompareTask | { about: 'look-at-refs' }>,
    context: Context,
  ): Promise<HostedTask[]> {
    const { project } = task;
    const { ledger } = this.#parts;

    switch (task.about) {
      case 'change':
        await this.#announce(task, context);
        return [];

      case 'refresh':
        await this.#makeKnown(await this.#snapshot(task));
        return [];

      case 'commit': {
        const numbers = await this.#withHead(project, task.commit);
        return numbers.map((number) => ({ ...task, about: 'change', number }));
      }

      case 'look-at-commit': {
        const numbers = await this.#withHead(project, task.commit);
        return numbers.map((number) => ({ about: 'look', project, number, isNew: false, updatedAt: '' }));
      }

      case 'ref': {
        const echoes = new Echoes(ledger);
        if (task.isFound || !echoes.hearMove(task))
          this.#pushRef(task, { ...task.facts, ref: task.ref, deleted: task.newCommit === NO_COMMIT });
        return !task.isFound && echoes.isCrowded(project) ? [{ about: 'look-at-refs', project }] : [];
      }

      case 'settings': {
        const move = { ref: BRANCH_SETTINGS, oldCommit: NO_COMMIT, newCommit: NO_COMMIT };
        this.#pushRef({ ...task, ...move }, task.facts);
        return ledger.openChanges(project).map(({ number }) => ({ about: 'refresh', project, number }));
      }
    }
  }

  /** Makes known the change that a `Depends-On` target names, and returns its URL if it exists. */
  async lookUp(target: string): Promise<string | undefined> {
    const snapshot = await readTarget(this.#parts, target);
    if (!snapshot) return undefined;

    await this.#makeKnown(snapshot);
    return this.#parts.reader.urlOf(snapshot);
  }

  async #announce(event: ChangeDelivery, context: Context): Promise<void> {
    const { log } = this.#parts;
    const reading = await this.#readFor(event, context);
    const { snapshot } = reading;

    await this.#followDependencies(snapshot);
    const ofActor = await this.#factsOfActor(event);
    const command = await commandOf(this.#parts, event, snapshot);
    const asShown = { ...snapshot, base: baseAtEvent(snapshot, context.later) };
    const change = await this.#describe(asShown, { event, announced: headAfter(reading) });

    const isRetargeted = (event.branch ?? event.approval?.branch ?? change.branch) !== change.branch;
    const isOvertaken = !isOfPresentHead(reading);
    if (isOvertaken)
      log.info(`A comment on ${change.label} triggers nothing, since a push may have followed it.`);

    const facts = { branch: change.branch, ...event.facts, ...ofActor };
    const isEcho = this.#isEcho(event, snapshot);
    const isStale = isRetargeted || isOvertaken;

    this.#push(change, {
      type: isEcho || isStale ? CHANGE_READ : event.type,
      // A command is answered even if it is stale, and then names no commit.
      commit: command && isStale ? UNKNOWN_COMMIT : (event.commit ?? change.commit),
      facts,
      ...(event.isBacklog ? { isBacklog: true } : isConsent(event, snapshot) && { isConsent: true }),
      ...(command && !isEcho && { command }),
    });
  }

  /** Notes a webhook's event, and returns true if a comparison has announced it already. */
  #isEcho(event: ChangeDelivery, snapshot: ChangeSnapshot): boolean {
    const { ledger, webhooks } = this.#parts;
    if (event.isFound || webhooks !== 'events') return false;

    const head = {
      commit: snapshot.commit,
      identity: identityOf(snapshot),
      closed: snapshot.state !== 'open',
    };
    return new Echoes(ledger).hearChange(event, head);
  }

  /** Throws `NotYet` if the event must wait for a later snapshot. */
  async #readFor(event: ChangeDelivery, { later, waitedMs }: Context): Promise<EventReading> {
    const reading = {
      event,
      later: later.filter((task) => task.about === 'change'),
      snapshot: await this.#snapshot(event),
      announced: this.#parts.ledger.announced(event),
      waitedMs,
    };
    const reason = whyTooEarly(reading);
    if (reason === undefined) return reading;

    this.#read.delete(this.#parts.reader.urlOf(event));
    throw new NotYet(reason);
  }

  async #makeKnown(snapshot: ChangeSnapshot): Promise<void> {
    await this.#followDependencies(snapshot);
    await this.#describeOnce(snapshot);
  }

  async #snapshot(name: ChangeKey): Promise<ChangeSnapshot> {
    const { reader } = this.#parts;
    const snapshot = this.#read.get(reader.urlOf(name)) ?? (await reader.read(name));
    this.cacheSnapshot(snapshot);
    return snapshot;
  }

  async #followDependencies(start: ChangeSnapshot): Promise<void> {
    for (const snapshot of await unknownDependencies(this.#parts, start)) await this.#describeOnce(snapshot);
  }

  async #withHead(project: string, commit: string): Promise<number[]> {
    const known = this.#parts.ledger.openChanges(project).filter((open) => open.commit === commit);
    if (known.length > 0) return known.map(({ number }) => number);
    return (await this.#parts.reader.withHead?.(project, commit)) ?? [];
  }

  async #factsOfActor({ project, actor, approval }: ChangeDelivery): Promise<JsonObject> {
    if (actor === undefined) return {};

    const permission = await this.#parts.reader.permissionOf?.(project, actor, approval !== undefined);
    return permission === undefined ? {} : { permission };
  }

  async #describeOnce(snapshot: ChangeSnapshot): Promise<void> {
    if (!this.#described.has(this.#parts.reader.urlOf(snapshot)))
      this.#push(await this.#describe(snapshot), { type: CHANGE_READ, commit: snapshot.commit, facts: {} });
  }

  #push(change: Change, what: Omit<ChangeNotice, keyof ChangeId | 'kind'>): void {
    const { connection, project, number } = change;
    this.notices.push({ kind: 'change', connection, project, number, ...what, change });
  }

  #pushRef(move: RefMove & { type: string }, facts: JsonObject): void {
    const { project, type, ref, oldCommit, newCommit } = move;
    const { connection } = this.#parts;
    this.notices.push({ kind: 'ref', connection, project, type, ref, oldCommit, newCommit, facts });
  }

  async #describe(snapshot: ChangeSnapshot, cause?: ReadingCause): Promise<Change> {
    const { connection, reader, ledger } = this.#parts;
    const { project, number, branch, commit, ref, state, label, subject, description } = snapshot;
    const url = reader.urlOf(snapshot);

    const dependsOn = await targetsOf(this.#parts, snapshot);
    const entry = ledger.entryFor(snapshot, dependsOn, cause);
    const facts = await factsOf(reader, snapshot, entry);
    ledger.store(snapshot, entry);
    this.#described.add(url);

    return {
      connection,
      project,
      number,
      branch,
      patchset: entry.record.patchset,
      commit,
      ref,
      state,
      label,
      url,
      dependsOn,
      ...(entry.builtOn.length > 0 && { builtOn: entry.builtOn }),
      ...(state === 'merged' && { base: snapshot.base }),
      subject: clip(subject, MAX_LINE_LENGTH),
      message: clip(`${subject}\n\n${description}`.trim(), MAX_MESSAGE_LENGTH),
      author: clip(snapshot.author, MAX_LINE_LENGTH),
      facts,
    };
  }
}

/** A forge lets only people with rights in the project set a label. */
function isConsent({ approval, gained = [] }: ChangeDelivery, { approvals }: ChangeSnapshot): boolean {
  return (
    approvals.some(({ id, counts }) => counts && id === approval?.id) ||
    gained.some((mark) => mark.startsWith('label '))
  );
}
