/** Polling, for a site that GitHub cannot reach. While nothing changes, no request counts against the rate limit. */
import type { Wait } from '../../../model/faults/wait.ts';
import type { Delivery, HostedTask, PollChangeTask } from '../../hosted/delivery.ts';
import type { ChangeKey } from '../../hosted/forge.ts';
import type { ChangePoller, PollContext } from '../../hosted/observer.ts';
import type { PollingOptions } from '../../remote/polling/deferred-tasks.ts';
import type { PositionDraft } from '../../remote/polling/draft.ts';
import { ProjectCycle } from '../../remote/polling/project-cycle.ts';
import { findMoves, forgetOtherProjects } from '../../remote/polling/ref-moves.ts';
import { CHANGE_READ, MAX_CLOSED_CHANGES } from '../../remote/reading.ts';
import { listedPull, type ListedPull } from '../api/replies.ts';
import { readResults } from '../pulls/check-results.ts';
import { labelOf, readSnapshot, type GithubParts } from '../pulls/reader.ts';
import { readRepository } from '../repository/repository.ts';
import { eventsBetween, isUntouchedSince, seenPullOf, UNKNOWN_COMMIT, type SeenPull } from './differences.ts';
import { commentEvent, pullEvent, settingsEvent } from './events.ts';

/** What is stored of a project after each poll. Times are GitHub's strings, which sort in time order. */
interface SeenProject {
  readonly defaultBranch: string;
  /** The highest pull request number at the first poll. Pull requests up to it are not announced as opened. */
  readonly lastOld: number;
  /** The latest time at which a pull request was seen to be updated. */
  readonly updatedAt: string;
}

export class GithubPoller implements ChangePoller {
  readonly #parts: GithubParts;
  readonly #cycle: ProjectCycle;
  /** The pull request that is being visited, as the listing showed it. */
  #listed: { readonly task: PollChangeTask; readonly pull: ListedPull } | undefined;
  /** The pull requests that the current visit has finished, so that an interrupted visit resumes where it was. */
  #visited = new Set<string>();

  constructor(parts: GithubParts & PollingOptions, intervalMs: number) {
    this.#parts = parts;
    this.#cycle = new ProjectCycle(parts, intervalMs);
  }

  async run(poll: PollContext): Promise<number> {
    const projects = await this.#parts.projects();
    for (const project of forgetOtherProjects(poll.draft, projects)) forget(poll.draft, project);
    return this.#cycle.run(projects, (project) => this.#visit(project, poll), poll.signal);
  }

  async pollChange(task: PollChangeTask, { intake, draft }: PollContext): Promise<HostedTask[]> {
    const { project, number, isNew } = task;
    const name = { project, number };
    const before = draft.get<SeenPull>(pullKey(name));

    const listed = this.#listed?.task === task ? this.#listed.pull : undefined;
    if (before && listed && (await this.#looksTheSame(project, listed, before))) return [];

    // The comments are read last, so that no comment from before a push is left to be credited to the new head.
    const snapshot = await readSnapshot(this.#parts, name);
    const lastSeen = before?.lastComment ?? 0;
    const comments = (await this.#parts.client.comments(name)).filter(({ id }) => id > lastSeen);
    const { pull } = snapshot.details;
    const now = seenPullOf(snapshot.details, Math.max(lastSeen, ...comments.map(({ id }) => id)));

    const commentEvents = comments.flatMap(({ user, body, created_at }) => {
      const hasSameHead = before ? before.identity === now.identity : isUntouchedSince(pull, created_at);
      const commit = hasSameHead ? snapshot.commit : UNKNOWN_COMMIT;
      return commentEvent(name, body, { actor: user, commit }) ?? [];
    });
    const events =
      before || isNew ? [...eventsBetween(name, before, now, snapshot.details), ...commentEvents] : [];

    intake.cacheSnapshot(snapshot);
    draft.set(pullKey(name), now);
    if (now.closed && !before?.closed) draft.retire(pullKey(name), MAX_CLOSED_CHANGES);
    return events.length > 0 ? events : [pullEvent(name, {}, { type: CHANGE_READ })];
  }

  async unread(): Promise<string[]> {
    return this.#cycle.unreadAmong(await this.#parts.projects());
  }

  waits(): Wait[] {
    return this.#cycle.waits();
  }

  async #visit(project: string, poll: PollContext): Promise<void> {
    const { draft, deferredTasks } = poll;
    const key = projectKey(project);
    const before = draft.get<SeenProject>(key);

    const { defaultBranch, nowMs } = await readRepository(this.#parts.client, project);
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
      const isNew = number > lastOld && created_at >= since;
      const task: PollChangeTask = { about: 'look', project, number, isNew, updatedAt: updated_at };
      if (this.#visited.has(JSON.stringify(task)) || this.#isDeferred(task, poll)) continue;

      this.#listed = { task, pull };
      await deferredTasks.take(task);
      this.#visited.add(JSON.stringify(task));
      poll.signal.throwIfAborted();
    }
    this.#visited = new Set();
    draft.set(key, { defaultBranch, lastOld, updatedAt });
  }

  async #takeRefs(project: string, { draft, intake }: PollContext, hasNewSettings: boolean): Promise<void> {
    const { moves, hasFoundBranches } = await findMoves(this.#parts.mirrors, draft, project);
    const tasks: Delivery[] = moves.map((move) => ({ about: 'ref', type: 'push', facts: {}, ...move }));
    if (hasNewSettings || hasFoundBranches) tasks.unshift(settingsEvent(project));

    // Each cycle reads the pull requests anyway, so the refresh tasks that new settings return are dropped.
    for (const task of tasks) await intake.run(task, { waitedMs: 0, later: [] });
  }

  /** A deferred pull request has its own retry schedule, and gets an extra try only when it is updated. */
  #isDeferred(task: PollChangeTask, { deferredTasks }: PollContext): boolean {
    const stored = deferredTasks.storedFor(labelOf(task));
    return stored.some((other) => other.about === 'look' && other.updatedAt === task.updatedAt);
  }

  /** Returns the open pull requests, and the closed ones that were updated since that time, in order of number. */
  async #listPulls(project: string, since: string | undefined): Promise<ListedPull[]> {
    const isOld = (pull: ListedPull) => since === undefined || pull.updated_at < since;
    const order = { sort: 'updated', direction: 'desc' };
    const list = (state: string, isLast?: typeof isOld) =>
      this.#parts.client.list(project, 'GET /pulls', { state, ...order }, listedPull.array(), isLast);

    const open = await list('open');
    const closed = (await list('closed', isOld)).filter(
      (pull, index) => !isOld(pull) || (since === undefined && index === 0),
    );
    const byNumber = new Map([...open, ...closed].map((pull) => [pull.number, pull]));
    return [...byNumber.values()].sort((a, b) => a.number - b.number);
  }

  /**
   * Compares a pull request with its stored state, using only conditional requests. An unchanged `updated_at` proves
   * nothing, since statuses and checks do not count as updates and times are given in whole seconds.
   */
  async #looksTheSame(project: string, pull: ListedPull, before: SeenPull): Promise<boolean> {
    const { client } = this.#parts;
    const name = { project, number: pull.number };
    const [comments, reviews, results] = await Promise.all([
      client.comments(name),
      client.reviews(name),
      readResults(client, project, pull.head.sha),
    ]);

    const lastComment = Math.max(before.lastComment, ...comments.map(({ id }) => id));
    return JSON.stringify(seenPullOf({ pull, reviews, results }, lastComment)) === JSON.stringify(before);
  }
}

/** Forgets a removed project, so that what happens while no tenant has it is not announced if it is added again. */
function forget(draft: PositionDraft, project: string): void {
  draft.set(projectKey(project), undefined);
  for (const number of draft.keysUnder(`sight ${project} `))
    draft.set(pullKey({ project, number: Number(number) }), undefined);
}

function projectKey(project: string): string {
  return `project ${project}`;
}

function pullKey({ project, number }: ChangeKey): string {
  return `sight ${project} ${number}`;
}
