/**
 * Turns errands into notices, for one poll. A change is read after its event and never taken from the payload, and
 * it is read once however many of the poll's errands name it. An errand that throws has had no effect but to make
 * changes known.
 */
import type { Logger } from 'pino';

import { BRANCH_SETTINGS, NO_COMMIT, type Change } from '../../model/change.ts';
import type { Notice } from '../../model/event.ts';
import type { JsonObject } from '../../model/values/json.ts';
import { clip, MAX_LINE_LENGTH } from '../change-text.ts';
import type { Turn } from '../remote/polling/deferred-tasks.ts';
import { NotYet } from '../remote/requests/errors.ts';
import { KNOWN } from '../remote/reading.ts';
import { MAX_MESSAGE_LENGTH } from '../remote/text.ts';
import type { ChangeDelivery, Delivery, Errand, Look } from './delivery.ts';
import { Dependencies, type DependencyParts } from './dependencies.ts';
import type { ChangeName, Snapshot } from './forge.ts';
import { headAfter, isOfPresentHead, whyTooEarly, type Situation } from './head.ts';
import type { Ledger, Occasion } from './ledger.ts';
import { baseAtEvent } from './reviewed-bases.ts';

export interface IntakeOptions extends DependencyParts {
  readonly connection: string;
  readonly log: Logger;
}

export class Intake {
  readonly notices: Notice[] = [];
  readonly #options: IntakeOptions;
  readonly #ledger: Ledger;
  readonly #dependencies: Dependencies;
  /** Both by URL. */
  readonly #read = new Map<string, Snapshot>();
  readonly #described = new Set<string>();

  constructor(options: IntakeOptions, ledger: Ledger) {
    this.#options = options;
    this.#ledger = ledger;
    this.#dependencies = new Dependencies(options, ledger, (name) => this.#snapshot(name));
  }

  /** Spares a reading, for a caller that has just made one. */
  offer(snapshot: Snapshot): void {
    this.#read.set(this.#options.reader.urlOf(snapshot), snapshot);
  }

  /** An errand that concerns several changes gives one for each, so that none of them holds up the others. */
  async run(errand: Exclude<Errand, Look>, turn: Turn<Errand>): Promise<Errand[]> {
    const { project } = errand;

    switch (errand.about) {
      case 'change':
        await this.#announce(errand, turn);
        return [];

      case 'refresh':
        await this.#makeKnown(await this.#snapshot(errand));
        return [];

      case 'commit': {
        const numbers = await this.#withHead(project, errand.commit);
        return numbers.map((number) => ({ ...errand, about: 'change', number }));
      }

      case 'ref':
        this.#pushRef(errand, { ...errand.facts, ref: errand.ref, deleted: errand.newCommit === NO_COMMIT });
        return [];

      case 'settings':
        this.#pushRef(
          { ...errand, ref: BRANCH_SETTINGS, oldCommit: NO_COMMIT, newCommit: NO_COMMIT },
          errand.facts,
        );
        return this.#ledger.openChanges(project).map(([number]) => ({ about: 'refresh', project, number }));
    }
  }

  /** Makes known the change that the target of a `Depends-On` line names, and gives its URL if there is one. */
  async lookUp(target: string): Promise<string | undefined> {
    const snapshot = await this.#dependencies.named(target);
    if (!snapshot) return undefined;

    await this.#makeKnown(snapshot);
    return this.#options.reader.urlOf(snapshot);
  }

  async #announce(event: ChangeDelivery, turn: Turn<Errand>): Promise<void> {
    const situation = await this.#situationOf(event, turn);
    const { snapshot } = situation;

    await this.#followDependencies(snapshot);
    const ofActor = await this.#factsOfActor(event);
    const asShown = { ...snapshot, base: baseAtEvent(snapshot, turn.later) };
    const change = await this.#describe(asShown, { event, announced: headAfter(situation) });

    const isRetargeted = (event.branch ?? event.approval?.branch ?? change.branch) !== change.branch;
    const isOvertaken = !isOfPresentHead(situation);
    if (isOvertaken) {
      this.#options.log.info(
        `A comment on ${change.label} triggers nothing, since a push may have followed it.`,
      );
    }

    const facts = { branch: change.branch, ...event.facts, ...ofActor };
    this.#push(
      change,
      isRetargeted || isOvertaken ? KNOWN : event.type,
      event.commit ?? change.commit,
      facts,
    );
  }

  /** Throws `NotYet` if the event must wait for a later reading. */
  async #situationOf(event: ChangeDelivery, { later, waitedMs }: Turn<Errand>): Promise<Situation> {
    const situation = {
      event,
      later: later.filter((errand) => errand.about === 'change'),
      snapshot: await this.#snapshot(event),
      announced: this.#ledger.announced(event),
      waitedMs,
    };
    const reason = whyTooEarly(situation);
    if (reason === undefined) return situation;

    this.#read.delete(this.#options.reader.urlOf(event));
    throw new NotYet(reason);
  }

  async #makeKnown(snapshot: Snapshot): Promise<void> {
    await this.#followDependencies(snapshot);
    await this.#mention(snapshot);
  }

  async #snapshot(name: ChangeName): Promise<Snapshot> {
    const { reader } = this.#options;
    const snapshot = this.#read.get(reader.urlOf(name)) ?? (await reader.read(name));
    this.offer(snapshot);
    return snapshot;
  }

  async #followDependencies(start: Snapshot): Promise<void> {
    for (const snapshot of await this.#dependencies.unknownOf(start)) await this.#mention(snapshot);
  }

  async #withHead(project: string, commit: string): Promise<number[]> {
    const known = this.#ledger.openChanges(project).filter(([, record]) => record.commit === commit);
    if (known.length > 0) return known.map(([number]) => number);
    return (await this.#options.reader.withHead?.(project, commit)) ?? [];
  }

  async #factsOfActor({ project, actor, approval }: ChangeDelivery): Promise<JsonObject> {
    if (actor === undefined) return {};

    const permission = await this.#options.reader.permissionOf?.(project, actor, approval !== undefined);
    return permission === undefined ? {} : { permission };
  }

  async #mention(snapshot: Snapshot): Promise<void> {
    if (!this.#described.has(this.#options.reader.urlOf(snapshot)))
      this.#push(await this.#describe(snapshot), KNOWN, snapshot.commit, {});
  }

  #push(change: Change, type: string, commit: string, facts: JsonObject): void {
    const { connection, project, number } = change;
    this.notices.push({ kind: 'change', connection, project, number, type, commit, facts, change });
  }

  #pushRef(update: Omit<Extract<Delivery, { about: 'ref' }>, 'about'>, facts: JsonObject): void {
    const { connection } = this.#options;
    const { project, type, ref, oldCommit, newCommit } = update;
    this.notices.push({ kind: 'ref', connection, project, type, ref, oldCommit, newCommit, facts });
  }

  async #describe(snapshot: Snapshot, occasion?: Occasion): Promise<Change> {
    const { connection, reader } = this.#options;
    const { project, number, branch, commit, ref, state, label, subject, description } = snapshot;
    const url = reader.urlOf(snapshot);

    const dependsOn = await this.#dependencies.targetsOf(snapshot);
    const entry = this.#ledger.entryFor(snapshot, dependsOn, occasion);
    const facts = await snapshot.facts(entry.approvals);
    this.#ledger.keep(snapshot, entry);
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
