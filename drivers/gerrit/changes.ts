/** Describes Gerrit's changes to the rest of Sluice, and finds those that they depend on. */
import { LRUCache } from 'lru-cache';

import { BRANCHES } from '../../git/refs/refs.ts';
import type { Mirrors } from '../../git/remote/mirror.ts';
import type { Change, ChangeId } from '../../model/change.ts';
import { clip, dependenciesIn, MAX_LINE_LENGTH } from '../change-text.ts';
import type { PollingOptions } from '../remote/polling/deferred-tasks.ts';
import { MAX_CLOSED_CHANGES, MAX_FOLLOWED_DEPENDENCIES } from '../remote/reading.ts';
import { NoAnswer } from '../remote/requests/errors.ts';
import { MAX_MESSAGE_LENGTH } from '../remote/text.ts';
import { ANY_CHANGE, quoted, stateOf, type GerritApi, type GerritChange } from './api/api.ts';
import { rewrittenAs } from './events/history.ts';
import type { GerritSettings } from './settings.ts';

const CHANGE_ID = /^I[0-9a-f]{40}$/;

export interface GerritParts extends PollingOptions {
  readonly settings: GerritSettings;
  readonly api: GerritApi;
  readonly mirrors: Mirrors;
  readonly projects: () => Promise<readonly string[]>;
}

export class GerritChanges {
  readonly #parts: GerritParts;
  readonly #api: GerritApi;
  readonly #deleted = new LRUCache<number, true>({ max: MAX_CLOSED_CHANGES });

  constructor(parts: GerritParts) {
    this.#parts = parts;
    this.#api = parts.api;
  }

  /** Rejects unless Gerrit shows some change, and the project if one is named. Only then can "not found" be trusted. */
  async assertVisible(project?: string): Promise<void> {
    if (project !== undefined) await this.#parts.mirrors.listRefs(project);
    if ((await this.#api.list(ANY_CHANGE, 1)).length === 0)
      throw new NoAnswer('Gerrit shows no change at all.');
  }

  noteDeleted(number: number): void {
    this.#deleted.set(number, true);
  }

  /** Reads a change that has been seen before. Returns undefined only if it is known to be deleted. */
  async reread({ project, number }: ChangeId): Promise<GerritChange | undefined> {
    const change = await this.#api.change(number);
    if (change || this.#deleted.has(number)) return change;
    throw new Error(`Gerrit does not show ${project}#${number}.`);
  }

  /**
   * A patchset owns only its one commit. A merge commit also owns what it brings from other branches, so what it owns
   * ends at its branch and at those of its parents that are changes.
   */
  async builtOnOf({ project, branch, parents, status }: GerritChange): Promise<readonly string[]> {
    if (parents.length <= 1 || status !== 'NEW') return parents;

    const tip = (await this.#parts.mirrors.listRefs(project))[BRANCHES + branch];
    const limits = tip === undefined ? [] : [tip];
    for (const parent of parents) {
      if ((await this.#api.list(withCommit(project, branch, parent), 1)).length > 0) limits.push(parent);
    }
    return [...new Set(limits)];
  }

  /** Implements `Source.landedAs`. Only the submitted patchset counts, which is the one before Gerrit's rewrite. */
  async landedAs(project: string, branch: string, commit: string): Promise<string | undefined> {
    const [change] = await this.#api.query(withCommit(project, branch, commit), 1);
    const copy = change && rewrittenAs(change);
    if (!change || copy === undefined) return undefined;

    const submittedRef = change.ref.replace(/\d+$/, String(change.patchset - 1));
    return (await this.#parts.mirrors.readRef(project, submittedRef)) === commit ? copy : undefined;
  }

  async describe(change: GerritChange, builtOn: readonly string[]): Promise<Change> {
    const { project, number, branch, patchset, commit, ref, topic, status, wip, hashtags, votes } = change;
    const { connection, settings } = this.#parts;
    const state = stateOf(change);

    // Each change of a topic that merges as a whole depends on the topic and has it as an alias, making a cycle.
    const wholeTopic =
      (await this.#wholeTopicOf(change)) === undefined ? [] : [JSON.stringify([connection, 'topic', topic])];
    const written = dependenciesIn(change.commitMessage).map((target) => {
      const named = this.#numberIn(target);
      return named === undefined ? target : this.#shortUrl(named);
    });

    return {
      connection,
      project,
      number,
      branch,
      patchset,
      commit,
      ref,
      state,
      label: `${project}#${number}`,
      url: `${settings.baseUrl}/c/${project}/+/${number}`,
      author: change.owner,
      subject: clip(change.subject, MAX_LINE_LENGTH),
      message: clip(change.commitMessage, MAX_MESSAGE_LENGTH),
      ...(topic && { topic }),
      dependsOn: [...written, ...wholeTopic],
      ancestors: change.parents,
      builtOn,
      ...(state === 'merged' && { base: change.parents[0] }),
      aliases: [change.changeId, this.#shortUrl(number), ...wholeTopic],
      isOneCommit: true,
      facts: {
        open: state === 'open',
        status,
        wip,
        hashtags,
        votes,
        standingApprovals: approversOf(change),
        obstacles: [...(wip ? [{ reason: 'it is work in progress' }] : []), ...change.obstacles],
      },
    };
  }

  /** Returns the changes that a `Depends-On` target names, closed ones too. It throws if it cannot tell. */
  async named(target: string): Promise<GerritChange[]> {
    const number = this.#numberIn(target);
    if (number === undefined && !CHANGE_ID.test(target)) return [];

    const read = async () =>
      number === undefined
        ? this.#withChangeId(target)
        : [await this.#api.change(number)].filter((each) => each !== undefined);
    const found = await read();
    if (found.length > 0) return found;

    await this.assertVisible(await this.#tenantProjectIn(target));
    return read();
  }

  /** Returns all that the changes depend on, the farthest first. The search stops at a change that is known. */
  async dependenciesOf(
    starts: readonly GerritChange[],
    isKnown: (change: GerritChange) => boolean,
  ): Promise<GerritChange[]> {
    const found = new Map(starts.map((change) => [change.number, change]));

    for (const change of found.values()) {
      if (found.size > MAX_FOLLOWED_DEPENDENCIES) break;
      for (const other of change.status === 'NEW' ? await this.#directDependenciesOf(change) : []) {
        if (!found.has(other.number) && !isKnown(other)) found.set(other.number, other);
      }
    }
    return [...found.values()].slice(starts.length).reverse();
  }

  async #directDependenciesOf(change: GerritChange): Promise<GerritChange[]> {
    const { project, branch, parents, commitMessage } = change;
    const found: GerritChange[] = [];

    for (const parent of parents) {
      found.push(...(await this.#api.query(`${withCommit(project, branch, parent)} is:open`, 1)));
    }
    for (const target of dependenciesIn(commitMessage)) found.push(...(await this.named(target)));

    const topic = await this.#wholeTopicOf(change);
    if (topic !== undefined)
      found.push(...(await this.#api.query(`topic:${quoted(topic)} is:open`, MAX_FOLLOWED_DEPENDENCIES)));
    return found;
  }

  /** A Change-Id may name a change on each branch. Abandoned changes count only if there are no others. */
  async #withChangeId(id: string): Promise<GerritChange[]> {
    const all = await this.#api.query(`change:${id}`, MAX_FOLLOWED_DEPENDENCIES);
    const notAbandoned = all.filter(({ status }) => status !== 'ABANDONED');
    return notAbandoned.length > 0 ? notAbandoned : all;
  }

  /** Returns the tenant's project that a change's URL names. Only the long form of the URL names one. */
  async #tenantProjectIn(target: string): Promise<string | undefined> {
    const { projects, settings } = this.#parts;
    return (await projects()).find((project) => target.startsWith(`${settings.baseUrl}/c/${project}/+/`));
  }

  async #wholeTopicOf({ topic }: GerritChange): Promise<string | undefined> {
    return topic && (await this.#api.submitsWholeTopic?.()) ? topic : undefined;
  }

  /** Reads the number from `/123`, `/c/123`, `/#/c/123/` or `/c/project/+/123`, with or without a patchset. */
  #numberIn(target: string): number | undefined {
    const [base, url] = [new URL(`${this.#parts.settings.baseUrl}/`), URL.parse(target)];
    if (url?.host !== base.host || !url.pathname.startsWith(base.pathname)) return undefined;

    const path = url.pathname.slice(base.pathname.length) || url.hash.slice(2);
    const number = (/^c\/.+?\/\+\/(\d{1,9})(?:\/|$)/.exec(path) ??
      /^(?:c\/)?(\d{1,9})(?:\/|$)/.exec(path))?.[1];
    return number === undefined ? undefined : Number(number);
  }

  #shortUrl(number: number): string {
    return `${this.#parts.settings.baseUrl}/${number}`;
  }
}

/** Returns the users who have given the current patchset Code-Review+2. */
export function approversOf({ votes }: GerritChange): string[] {
  return votes
    .filter(({ label, value }) => label === 'code-review' && value >= 2)
    .map(({ username }) => username);
}

/** Builds a query for the changes of a branch that have had this commit as any patchset. */
function withCommit(project: string, branch: string, commit: string): string {
  return `commit:${commit} project:${quoted(project)} branch:${quoted(branch)}`;
}
