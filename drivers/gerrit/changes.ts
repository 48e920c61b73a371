/** Describes Gerrit's changes to the rest of Sluice, and finds those that they depend on. */
import type { Change } from '../../model/change.ts';
import { MAX_FOLLOWED_DEPENDENCIES } from '../remote/reading.ts';
import { clip, dependenciesIn, MAX_LINE_LENGTH } from '../change-text.ts';
import { MAX_MESSAGE_LENGTH } from '../remote/text.ts';
import { quoted, stateOf, type GerritApi, type GerritChange } from './api.ts';

const CHANGE_ID = /^I[0-9a-f]{40}$/;

export class Changes {
  readonly #connection: string;
  readonly #baseUrl: string;
  readonly #api: GerritApi;

  constructor(connection: string, baseUrl: string, api: GerritApi) {
    this.#connection = connection;
    this.#baseUrl = baseUrl;
    this.#api = api;
  }

  async describe(change: GerritChange): Promise<Change> {
    const { project, number, branch, patchset, commit, ref, topic, status, wip, hashtags, votes } = change;
    const state = stateOf(change);

    // The changes of a topic that merges as a whole all depend on the topic, and answer to it: a cycle.
    const wholeTopic =
      (await this.#wholeTopicOf(change)) === undefined
        ? []
        : [JSON.stringify([this.#connection, 'topic', topic])];
    const written = dependenciesIn(change.commitMessage).map((target) => {
      const named = this.#numberIn(target);
      return named === undefined ? target : this.#shortUrl(named);
    });

    return {
      ...{ connection: this.#connection, project, number, branch, patchset, commit, ref, state },
      ...{
        label: `${project}#${number}`,
        url: `${this.#baseUrl}/c/${project}/+/${number}`,
        author: change.owner,
      },
      subject: clip(change.subject, MAX_LINE_LENGTH),
      message: clip(change.commitMessage, MAX_MESSAGE_LENGTH),
      ...(topic && { topic }),
      dependsOn: [...written, ...wholeTopic],
      ancestors: change.parents,
      ...(state === 'merged' && { base: change.parents[0] }),
      aliases: [change.changeId, this.#shortUrl(number), ...wholeTopic],
      isOneCommit: true,
      facts: {
        ...{ open: state === 'open', status, wip, hashtags, votes },
        obstacles: [...(wip ? [{ reason: 'it is work in progress' }] : []), ...change.obstacles],
      },
    };
  }

  /** The changes that a `Depends-On` line names. A Change-Id may name one on each branch. */
  async named(target: string): Promise<GerritChange[]> {
    if (CHANGE_ID.test(target)) return this.#api.query(`change:${target} is:open`, MAX_FOLLOWED_DEPENDENCIES);

    const number = this.#numberIn(target);
    const change = number === undefined ? undefined : await this.#api.change(number);
    return change ? [change] : [];
  }

  /** All that the changes depend on, the farthest first. What a known one depends on is known too. */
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
      found.push(
        ...(await this.#api.query(
          `commit:${parent} project:${quoted(project)} branch:${quoted(branch)} is:open`,
          1,
        )),
      );
    }
    for (const target of dependenciesIn(commitMessage)) found.push(...(await this.named(target)));

    const topic = await this.#wholeTopicOf(change);
    if (topic !== undefined)
      found.push(...(await this.#api.query(`topic:${quoted(topic)} is:open`, MAX_FOLLOWED_DEPENDENCIES)));
    return found;
  }

  async #wholeTopicOf({ topic }: GerritChange): Promise<string | undefined> {
    return topic && (await this.#api.submitsWholeTopic?.()) ? topic : undefined;
  }

  /** From `/123`, `/c/123`, `/#/c/123/` or `/c/project/+/123`, with or without a patchset after it. */
  #numberIn(target: string): number | undefined {
    const [base, url] = [new URL(`${this.#baseUrl}/`), URL.parse(target)];
    if (url?.host !== base.host || !url.pathname.startsWith(base.pathname)) return undefined;

    const path = url.pathname.slice(base.pathname.length) || url.hash.slice(2);
    const number = (/^c\/.+?\/\+\/(\d{1,9})(?:\/|$)/.exec(path) ??
      /^(?:c\/)?(\d{1,9})(?:\/|$)/.exec(path))?.[1];
    return number === undefined ? undefined : Number(number);
  }

  #shortUrl(number: number): string {
    return `${this.#baseUrl}/${number}`;
  }
}
