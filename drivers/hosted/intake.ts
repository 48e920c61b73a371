/**
 * Turns deliveries into notices, for one poll. A change is read after its event and never taken from the
 * payload, and it is read once however many of the poll's deliveries name it.
 */
import { setTimeout as delay } from 'node:timers/promises';
import type { Logger } from 'pino';

import { BRANCH_SETTINGS, NO_COMMIT, type Change } from '../../model/change.ts';
import type { Notice } from '../../model/event.ts';
import type { JsonObject } from '../../model/json.ts';
import { KNOWN, MAX_FOLLOWED_DEPENDENCIES, orNothing } from '../remote/reading.ts';
import type { ChangeDelivery, Delivery } from './delivery.ts';
import type { ChangeName, ChangeReader, Snapshot } from './forge.ts';
import type { Ledger } from './ledger.ts';
import { clip, dependenciesIn, MAX_LINE_LENGTH } from '../change-text.ts';
import { MAX_MESSAGE_LENGTH } from '../remote/text.ts';

/** The pauses for an API that does not yet show the head that a webhook has announced. */
const LAG_DELAYS_MS = [200, 800, 2000];

export interface IntakeOptions {
  readonly connection: string;
  readonly reader: ChangeReader;
  readonly log: Logger;
}

export class Intake {
  readonly notices: Notice[] = [];
  readonly #options: IntakeOptions;
  readonly #ledger: Ledger;
  /** By URL. Nothing, for one that cannot be read. */
  readonly #read = new Map<string, Snapshot | undefined>();
  readonly #described = new Set<string>();

  constructor(options: IntakeOptions, ledger: Ledger) {
    this.#options = options;
    this.#ledger = ledger;
  }

  /** Spares a reading, for a caller that has just made one. */
  offer(snapshot: Snapshot): void {
    this.#read.set(this.#options.reader.urlOf(snapshot), snapshot);
  }

  /** If it throws, the delivery has had no effect but to make changes known, and can be taken again. */
  async take(delivery: Delivery): Promise<void> {
    const { connection } = this.#options;
    const { project, type, facts } = delivery;

    switch (delivery.about) {
      case 'change':
        return this.announce([delivery]);

      case 'commit': {
        const numbers = await this.#withHead(project, delivery.commit);
        return this.announce(numbers.map((number) => ({ ...delivery, about: 'change', number })));
      }

      case 'ref': {
        const { ref, oldCommit, newCommit } = delivery;
        const all = { ...facts, ref, deleted: newCommit === NO_COMMIT };
        this.notices.push({ kind: 'ref', connection, project, type, ref, oldCommit, newCommit, facts: all });
        return;
      }

      case 'settings': {
        for (const [number] of this.#ledger.openChanges(project)) await this.makeKnown({ project, number });
        const update = { ref: BRANCH_SETTINGS, oldCommit: NO_COMMIT, newCommit: NO_COMMIT };
        this.notices.push({ kind: 'ref', connection, project, type, ...update, facts });
      }
    }
  }

  /** Tells the connection of a change and of what it depends on, and triggers nothing. */
  async makeKnown(name: ChangeName): Promise<void> {
    const snapshot = await this.#snapshot(name);
    if (!snapshot) return;

    await this.#followDependencies(snapshot);
    this.#mention(snapshot);
  }

  /** All the reading comes first, so that the events are announced all or none. */
  async announce(events: readonly ChangeDelivery[]): Promise<void> {
    const ready: [ChangeDelivery, Snapshot, JsonObject][] = [];

    for (const event of events) {
      const snapshot = await this.#snapshotAfter(event);
      if (!snapshot) continue;
      await this.#followDependencies(snapshot);
      ready.push([event, snapshot, await this.#factsOfActor(event)]);
    }

    for (const [event, snapshot, ofActor] of ready) {
      const change = this.#describe(snapshot, event);
      const facts = { branch: change.branch, ...event.facts, ...ofActor };
      const isRetargeted = event.approval !== undefined && event.approval.branch !== change.branch;
      this.#push(change, isRetargeted ? KNOWN : event.type, event.commit ?? change.commit, facts);
    }
  }

  async #snapshotAfter(event: ChangeDelivery): Promise<Snapshot | undefined> {
    const before = this.#ledger.record(event)?.commit;
    const mayLag = event.isNewHead === true && !this.#described.has(this.#options.reader.urlOf(event));
    let snapshot = await this.#snapshot(event);

    for (const delayMs of mayLag ? LAG_DELAYS_MS : []) {
      if (snapshot && (snapshot.commit === event.commit || snapshot.commit !== before)) break;
      await delay(delayMs);
      this.#read.delete(this.#options.reader.urlOf(event));
      snapshot = await this.#snapshot(event);
    }
    return snapshot;
  }

  async #snapshot(name: ChangeName): Promise<Snapshot | undefined> {
    const { reader } = this.#options;
    const url = reader.urlOf(name);

    if (!this.#read.has(url)) this.#read.set(url, await orNothing(this.#options.log, url, reader.read(name)));
    return this.#read.get(url);
  }

  /** Reads those that no event keeps up to date: they are older than Sluice, or in a project that sends none. */
  async #followDependencies(start: Snapshot): Promise<void> {
    const found = new Set([start]);

    for (const { description, state } of found) {
      for (const target of state === 'open' ? dependenciesIn(description) : []) {
        const name = this.#options.reader.nameIn(target);
        const record = name && this.#ledger.record(name);
        if (!name || record?.heard || record?.merged || found.size > MAX_FOLLOWED_DEPENDENCIES) continue;

        const snapshot = await this.#snapshot(name);
        if (snapshot) found.add(snapshot);
      }
    }
    for (const snapshot of [...found].slice(1).reverse()) this.#mention(snapshot);
  }

  async #withHead(project: string, commit: string): Promise<number[]> {
    const known = this.#ledger.openChanges(project).filter(([, record]) => record.commit === commit);
    if (known.length > 0) return known.map(([number]) => number);

    const asked = this.#options.reader.withHead?.(project, commit);
    return (asked && (await orNothing(this.#options.log, `${project} at ${commit}`, asked))) ?? [];
  }

  async #factsOfActor({ project, actor }: ChangeDelivery): Promise<JsonObject> {
    const asked = actor === undefined ? undefined : this.#options.reader.permissionOf?.(project, actor);
    const permission =
      asked && (await orNothing(this.#options.log, `The permission of ${actor ?? ''}`, asked));
    return permission === undefined ? {} : { permission };
  }

  #mention(snapshot: Snapshot): void {
    if (!this.#described.has(this.#options.reader.urlOf(snapshot)))
      this.#push(this.#describe(snapshot), KNOWN, snapshot.commit, {});
  }

  #push(change: Change, type: string, commit: string, facts: JsonObject): void {
    const { connection, project, number } = change;
    this.notices.push({ kind: 'change', connection, project, number, type, commit, facts, change });
  }

  #describe(snapshot: Snapshot, event?: ChangeDelivery): Change {
    const { connection, reader } = this.#options;
    const { project, number, branch, commit, ref, state, label } = snapshot;
    const url = reader.urlOf(snapshot);

    // A change has many addresses, and answers to one.
    const dependsOn = dependenciesIn(snapshot.description).map((target) => {
      const name = reader.nameIn(target);
      return name ? reader.urlOf(name) : target;
    });
    const { patchset, approvals } = this.#ledger.update(snapshot, dependsOn, event);
    this.#described.add(url);

    return {
      ...{ connection, project, number, branch, patchset, commit, ref, state, label, url, dependsOn },
      ...(state === 'merged' && { base: snapshot.base }),
      subject: clip(snapshot.subject, MAX_LINE_LENGTH),
      message: clip(`${snapshot.subject}\n\n${snapshot.description}`.trim(), MAX_MESSAGE_LENGTH),
      author: clip(snapshot.author, MAX_LINE_LENGTH),
      facts: snapshot.facts(approvals),
    };
  }
}
