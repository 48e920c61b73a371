/** The polling mode, for a site that GitHub cannot reach. Where nothing has happened, every request is a free one. */
import { z } from 'zod';

import type { Mirrors } from '../../../git/remote/mirror.ts';
import type { Wait } from '../../../model/faults/wait.ts';
import type { Errand, Look } from '../../hosted/delivery.ts';
import type { ChangeName } from '../../hosted/forge.ts';
import type { Poll, Watch } from '../../hosted/observer.ts';
import type { DeferralOptions } from '../../remote/polling/deferred-tasks.ts';
import type { Draft } from '../../remote/polling/draft.ts';
import { ProjectReads } from '../../remote/polling/project-reads.ts';
import { KNOWN, MAX_CLOSED_CHANGES } from '../../remote/reading.ts';
import { findMoves, keepOnly } from '../../remote/polling/ref-moves.ts';
import { Rounds } from '../../remote/polling/project-cycle.ts';
import type { GithubClient } from '../api/client.ts';
import { eventsBetween, isUntouchedSince, sightOf, UNKNOWN_COMMIT, type Sight } from './differences.ts';
import { commentEvent, pullEvent, settingsEvent } from './events.ts';
import type { PullReader } from '../pulls/reader.ts';
import { comment, listedPull, type ListedPull } from '../api/replies.ts';
import { readResults } from '../pulls/check-results.ts';

export interface WatchParts extends DeferralOptions {
  readonly client: GithubClient;
  readonly reader: PullReader;
  readonly mirrors: Mirrors;
  readonly projects: () => Promise<readonly string[]>;
}

/** Times are GitHub's, whose texts sort as the times do. */
interface ProjectSight {
  readonly defaultBranch: string;
  /** The newest pull request at the first look. It and the older ones are not announced as opened. */
  readonly lastOld: number;
  /** The latest update of a pull request that has been seen. */
  readonly updatedAt: string;
}

export class GithubWatch implements Watch {
  readonly #parts: WatchParts;
  readonly #reads: ProjectReads;
  readonly #rounds: Rounds;
  /** The pull request that a round is looking at, as its listing has it. */
  #listed: { readonly look: Look; readonly pull: ListedPull } | undefined;
  /** The pull requests that a visit has got through, so that one which was cut off goes on where it was. */
  #visited = new Set<string>();

  constructor(parts: WatchParts, intervalMs: number) {
    this.#parts = parts;
    this.#reads = new ProjectReads(parts);
    this.#rounds = new Rounds(intervalMs, this.#reads);
  }

  async run(poll: Poll): Promise<number> {
    const projects = await this.#parts.projects();
    for (const project of keepOnly(poll.draft, projects)) forget(poll.draft, project);
    return this.#rounds.run(projects, (project) => this.#visit(project, poll), poll.signal);
  }

  async look(errand: Look, { intake, draft }: Poll): Promise<Errand[]> {
    const { project, number, isNew } = errand;
    const name = { project, number };
    const before = draft.get<Sight>(sightKey(name));

    const listed = this.#listed?.look === errand ? this.#listed.pull : undefined;
    if (before && listed && (await this.#looksTheSame(project, listed, before))) return [];

    // The comments are read last, so that none from before a push is left to a later look at the new head.
    const snapshot = await this.#parts.reader.read(name);
    const comments = (await this.#comments(name)).filter(({ id }) => id > (before?.lastComment ?? 0));
    const { pull } = snapshot.reading;
    const now = sightOf(
      snapshot.reading,
      Math.max(before?.lastComment ?? 0, ...comments.map(({ id }) => id)),
    );

    const said = comments.flatMap(({ user, body, created_at }) => {
      const hasSameHead = before ? before.identity === now.identity : isUntouchedSince(pull, created_at);
      return commentEvent(name, user, body, { commit: hasSameHead ? snapshot.commit : UNKNOWN_COMMIT }) ?? [];
    });
    const events = before || isNew ? [...eventsBetween(name, before, now, snapshot.reading), ...said] : [];

    intake.offer(snapshot);
    draft.set(sightKey(name), now);
    if (now.closed && !before?.closed) draft.retire(sightKey(name), MAX_CLOSED_CHANGES);
    return events.length > 0 ? events : [pullEvent(name, {}, { type: KNOWN })];
  }

  async unread(): Promise<string[]> {
    return this.#reads.unreadAmong(await this.#parts.projects());
  }

  waits(): Wait[] {
    return this.#reads.waits();
  }

  async #visit(project: string, poll: Poll): Promise<void> {
    const { draft, deferrals } = poll;
    const key = projectKey(project);
    const before = draft.get<ProjectSight>(key);

    const { defaultBranch, nowMs } = await this.#parts.reader.project(project);
    const pulls = await this.#listPulls(project, before?.updatedAt);
    const lastOld = before?.lastOld ?? Math.max(0, ...pulls.map(({ number }) => number));

    // If the first listing is empty by mistake, the time still tells the old pull requests from the new.
    const times = pulls.map((pull) => pull.updated_at).sort();
    const updatedAt = times.at(-1) ?? before?.updatedAt ?? new Date(nowMs).toISOString().replace(/\.\d+/, '');
    const since = before?.updatedAt ?? updatedAt;

    await this.#takeRefs(project, poll, before !== undefined && before.defaultBranch !== defaultBranch);
    draft.set(key, { defaultBranch, lastOld, updatedAt: since });

    for (const pull of pulls) {
      const { number, created_at, updated_at } = pull;
      const look = {
        about: 'look',
        project,
        number,
        isNew: number > lastOld && created_at >= since,
        updatedAt: updated_at,
      } as const;
      if (this.#visited.has(JSON.stringify(look)) || this.#isDeferred(look, poll)) continue;

      this.#listed = { look, pull };
      await deferrals.take(look);
      this.#visited.add(JSON.stringify(look));
      poll.signal.throwIfAborted();
    }
    this.#visited = new Set();
    draft.set(key, { defaultBranch, lastOld, updatedAt });
  }

  async #takeRefs(project: string, { draft, intake }: Poll, hasNewSettings: boolean): Promise<void> {
    const { moves, hasFoundBranches } = await findMoves(this.#parts.mirrors, draft, project);
    const errands = moves.map((move) => ({ about: 'ref', type: 'push', facts: {}, ...move }) as const);

    // Each round reads the pull requests anyway, so the errands that new settings bring are not needed.
    for (const errand of [
      ...(hasNewSettings || hasFoundBranches ? [settingsEvent(project)] : []),
      ...errands,
    ]) {
      await intake.run(errand, { waitedMs: 0, later: [] });
    }
  }

  /** A pull request that is set aside has its own tries, and gets a further one only when it is updated. */
  #isDeferred(look: Look, { deferrals }: Poll): boolean {
    const kept = deferrals.keptFor(this.#parts.reader.labelOf(look));
    return kept.some((errand) => errand.about === 'look' && errand.updatedAt === look.updatedAt);
  }

  /** The open ones, and those that were closed or touched since the time, in the order of their numbers. */
  async #listPulls(project: string, since: string | undefined): Promise<ListedPull[]> {
    const isOld = (pull: ListedPull) => since === undefined || pull.updated_at < since;
    const list = (state: string, isLast?: typeof isOld) =>
      this.#parts.client.list(
        project,
        'GET /pulls',
        { state, sort: 'updated', direction: 'desc' },
        z.array(listedPull),
        isLast,
      );

    const open = await list('open');
    const closed = (await list('closed', isOld)).filter(
      (pull, index) => !isOld(pull) || (since === undefined && index === 0),
    );
    return [...new Map([...open, ...closed].map((pull) => [pull.number, pull])).values()].sort(
      (a, b) => a.number - b.number,
    );
  }

  #comments({ project, number }: ChangeName): Promise<z.output<typeof comment>[]> {
    return this.#parts.client.list(
      project,
      'GET /issues/{issue_number}/comments',
      { issue_number: number },
      z.array(comment),
    );
  }

  /**
   * By conditional requests alone. A status or a check does not count as an update of its pull request, and times
   * are given in seconds, so one that has not changed proves nothing.
   */
  async #looksTheSame(project: string, pull: ListedPull, before: Sight): Promise<boolean> {
    const { client, reader } = this.#parts;
    const name = { project, number: pull.number };
    const [comments, reviews, results] = await Promise.all([
      this.#comments(name),
      reader.reviews(name),
      readResults(client, project, pull.head.sha),
    ]);

    const lastComment = Math.max(before.lastComment, ...comments.map(({ id }) => id));
    return JSON.stringify(sightOf({ pull, reviews, results }, lastComment)) === JSON.stringify(before);
  }
}

/** What happens in a project while no tenant has it is not news if it is added again. */
function forget(draft: Draft, project: string): void {
  draft.set(projectKey(project), undefined);
  for (const number of draft.keysUnder(`sight ${project} `))
    draft.set(sightKey({ project, number: Number(number) }), undefined);
}

function projectKey(project: string): string {
  return `project ${project}`;
}

function sightKey({ project, number }: ChangeName): string {
  return `sight ${project} ${number}`;
}
