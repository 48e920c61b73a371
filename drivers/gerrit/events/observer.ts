/** Answers polls by working through the stream's hints, and catches up whenever some may have been missed. */
import { randomUUID } from 'node:crypto';

import type { ChangeId } from '../../../model/change.ts';
import { attemptRead } from '../../../model/faults/reading.ts';
import { RETRY_LIMITS } from '../../../model/faults/retry-policy.ts';
import type { Wait } from '../../../model/faults/wait.ts';
import { ALL_PROJECTS } from '../../../model/work/source.ts';
import { DeferredTasks, type TaskRunner, type TaskSubject } from '../../remote/polling/deferred-tasks.ts';
import { PositionDraft } from '../../remote/polling/draft.ts';
import { ProjectReads } from '../../remote/polling/project-reads.ts';
import { forgetOtherProjects } from '../../remote/polling/ref-moves.ts';
import { isAbort } from '../../remote/requests/link.ts';
import type { PollResult, Position } from '../../source.ts';
import { quoted } from '../api/api.ts';
import {
  announceSinceMs,
  begin,
  findUpdatedChanges,
  hasBegun,
  hasReadOldChanges,
  noteCaughtUp,
  noteOldChangesRead,
} from './catch-up.ts';
import { GerritIntake, type ChangeTask, type IntakeParts } from './intake.ts';
import { followStream } from './stream.ts';
import { TaskQueue, type GerritTask } from './task-queue.ts';

/** Listing refs takes a request for each project, so only one in this many periodic comparisons includes them. */
const COMPARISONS_PER_LISTING = 12;

/** Under a flood of hints, a poll returns what it has after this long. */
const BATCH_MS = 250;

/** The tasks that are stored if they fail. */
type DeferrableTask =
  | ChangeTask
  | { readonly about: 'recent-changes' }
  | { readonly about: 'old-changes'; readonly project: string };

/** The state that lives for one poll. */
interface PollContext {
  readonly intake: GerritIntake;
  readonly draft: PositionDraft;
  readonly deferredTasks: DeferredTasks<DeferrableTask>;
  readonly signal: AbortSignal;
}

export class GerritObserver {
  readonly #parts: IntakeParts;
  readonly #queue = new TaskQueue();
  readonly #reads: ProjectReads;
  /** The deferred subjects as of the last poll, by label. */
  #deferred = new Map<string, Wait>();
  #isListening = false;
  #nextCatchUp: NodeJS.Timeout | undefined;
  /** The id that the last answer wrote into the position. If a position lacks it, that answer was lost. */
  #lastAnswer: string | undefined;

  constructor(parts: IntakeParts) {
    this.#parts = parts;
    this.#reads = new ProjectReads(parts);
  }

  async poll(position: Position, signal: AbortSignal): Promise<PollResult> {
    const poll = this.#pollAt(position, signal);
    const { draft, intake, deferredTasks } = poll;

    if (this.#lastAnswer === undefined || draft.get('answer') !== this.#lastAnswer)
      this.#queue.add({ about: 'gap' });
    this.#lastAnswer = undefined;
    this.#listen();

    await this.#work(poll).catch((error: unknown) => {
      if (!isAbort(error, signal)) throw error;
    });
    const projects = await attemptRead(this.#parts.projects);
    const unread = projects.is === 'found' ? this.#reads.unreadAmong(projects.value) : [ALL_PROJECTS];

    if (draft.patch().length > 0 || draft.get('answer') === undefined) draft.set('answer', randomUUID());
    this.#lastAnswer = draft.get('answer');
    this.#deferred = deferredTasks.waits();
    return { notices: intake.notices, patch: draft.patch(), unread };
  }

  waits(): Wait[] {
    return [...this.#deferred.values(), ...this.#reads.waits()];
  }

  /** Returns the reason why a change's events have not been read yet, if any are waiting. */
  waitOf(change: ChangeId): Wait | undefined {
    return this.#deferred.get(labelOf(change));
  }

  #pollAt(position: Position, signal: AbortSignal): PollContext {
    const draft = new PositionDraft(position);
    const intake = new GerritIntake(this.#parts, draft);

    const tasks: TaskRunner<DeferrableTask> = {
      subjectOf,
      run: async (task, { waitedMs }) => {
        if (task.about === 'change') await intake.takeChange(task, waitedMs);
        else if (task.about === 'old-changes') await this.#queueOldChanges(task.project);
        else await this.#queueUpdatedChanges(poll);
        return [];
      },
      join: (earlier, later) =>
        earlier.about === 'change' && later.about === 'change'
          ? { ...earlier, ...later, sinceMs: earlier.sinceMs }
          : later,
    };
    const deferredTasks = new DeferredTasks(this.#parts, draft, tasks, signal);
    const poll: PollContext = { intake, draft, deferredTasks, signal };
    return poll;
  }

  async #work(poll: PollContext): Promise<void> {
    const { draft, deferredTasks, signal } = poll;
    const { link, api } = this.#parts;
    if (!hasBegun(draft)) return link.attemptThroughOutage({ name: 'poll' }, () => begin(api, draft), signal);

    await this.#queue.wait(Math.min(deferredTasks.restMs(), this.#reads.restMs()), signal);
    for (const project of this.#reads.due()) this.#queue.add({ about: 'refs', project });

    for (const endMs = Date.now() + BATCH_MS; Date.now() < endMs;) {
      const task = this.#queue.take();
      if (!task) break;

      await this.#run(task, poll).catch((error: unknown) => {
        this.#queue.putBack(task);
        throw error;
      });
    }
    await deferredTasks.retryDue();
  }

  async #run(task: GerritTask, poll: PollContext): Promise<void> {
    const { intake, draft, deferredTasks, signal } = poll;

    switch (task.about) {
      case 'change':
        return deferredTasks.take({ ...task, sinceMs: announceSinceMs(draft) });
      case 'ref': {
        const mustList = intake.recordMove(task.move, task.by);
        return mustList ? this.#run({ about: 'refs', project: task.move.project }, poll) : undefined;
      }
      case 'settings':
        return intake.takeSettings(task.project);
      case 'refs':
        if (!hasReadOldChanges(draft, task.project)) this.#queue.add({ ...task, about: 'old-changes' });
        return this.#reads.read(task.project, () => intake.findMoves(task.project), signal);

      case 'old-changes':
        return deferredTasks.take({ about: 'old-changes', project: task.project });
      case 'old-change':
        return intake.knows(task) ? undefined : this.#run({ ...task, about: 'change' }, poll);
      case 'old-changes-read':
        return noteOldChangesRead(draft, task.project);
      case 'recent-changes':
        return deferredTasks.take(task);

      case 'caught-up':
        return noteCaughtUp(draft, task.timeMs);
      case 'gap':
        return this.#catchUp(draft);
    }
  }

  /** The stream's events go on while the tenant file cannot be read, and the refs are listed once it can. */
  async #catchUp(draft: PositionDraft): Promise<void> {
    this.#queue.add({ about: 'recent-changes' });
    clearTimeout(this.#nextCatchUp);

    const reading = await attemptRead(this.#parts.projects);
    if (reading.is !== 'found') {
      const retry = () => this.#queue.add({ about: 'gap' });
      this.#nextCatchUp = setTimeout(retry, RETRY_LIMITS.maxDelayMs).unref();
      return;
    }

    const projects = reading.value;
    forgetOtherProjects(draft, projects);
    this.#reads.keepOnly(projects);
    for (const project of projects) this.#queue.add({ about: 'refs', project });
  }

  async #queueUpdatedChanges({ intake, draft, deferredTasks }: PollContext): Promise<void> {
    const { changed, latestMs } = await findUpdatedChanges(this.#parts, draft, intake);

    for (const { project, number, updatedMs } of changed) {
      // A deferred change has its own retry schedule, and gets an extra try only when it is updated.
      const kept = deferredTasks.storedFor(labelOf({ project, number }));
      const isKept = kept.some((task) => task.about === 'change' && task.updatedMs === updatedMs);
      if (!isKept) this.#queue.add({ about: 'change', project, number, updatedMs });
    }
    if (latestMs !== undefined) this.#queue.add({ about: 'caught-up', timeMs: latestMs });
  }

  async #queueOldChanges(project: string): Promise<void> {
    const open = await this.#parts.api.list(`project:${quoted(project)} is:open`);

    for (const { number } of open.reverse()) this.#queue.add({ about: 'old-change', project, number });
    this.#queue.add({ about: 'old-changes-read', project });
  }

  #listen(): void {
    if (this.#isListening) return;
    this.#isListening = true;

    const { settings, link } = this.#parts;
    const { pollIntervalMs, reconcileIntervalMs, replicationDelayMs } = settings;
    const add = (task: GerritTask) => this.#queue.add(task);

    let comparisons = 0;
    const compare = () => {
      const listsRefs = pollIntervalMs > 0 || ++comparisons % COMPARISONS_PER_LISTING === 0;
      add({ about: listsRefs ? 'gap' : 'recent-changes' });
    };
    const timer = setInterval(compare, pollIntervalMs || reconcileIntervalMs).unref();
    link.signal.addEventListener('abort', () => clearInterval(timer));

    const addLater = (task: GerritTask) => void setTimeout(add, replicationDelayMs, task).unref();
    if (!pollIntervalMs) void followStream(settings.ssh, link, replicationDelayMs > 0 ? addLater : add);
  }
}

function labelOf({ project = '', number }: Pick<ChangeTask, 'project' | 'number'>): string {
  return `${project}#${number}`;
}

function subjectOf(task: DeferrableTask): TaskSubject {
  if (task.about === 'recent-changes') return { label: "Gerrit's recent changes" };
  if (task.about === 'old-changes')
    return { label: `the open changes of ${task.project}`, project: task.project };
  return { label: labelOf(task), ...(task.project !== undefined && { project: task.project }) };
}
