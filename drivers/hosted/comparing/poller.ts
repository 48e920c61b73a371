/**
 * Compares a forge with what the connection has seen of it, at the start and then at an interval. That finds every
 * event on a connection without webhooks, and on the others those whose webhooks were lost.
 */
import type { Mirrors } from '../../../git/remote/mirror.ts';
import type { Wait } from '../../../model/faults/wait.ts';
import { ProjectCycle } from '../../remote/polling/project-cycle.ts';
import { findMoves, forgetOtherProjects } from '../../remote/polling/ref-moves.ts';
import { settingsEvent, type CompareTask, type Delivery, type HostedTask } from '../delivery.ts';
import type { IntakeOptions } from '../intake.ts';
import type { PollContext } from '../poll-context.ts';
import { compareChange } from './compare-change.ts';
import { Echoes } from './echoes.ts';
import type { Comparing, ListedChange } from './forge.ts';
import { Seen } from './seen.ts';
import { finishSurvey, firstLookAt, looksTheSame, planSurvey, type Survey } from './survey.ts';
import { WebhookHealth } from './webhook-health.ts';

/** Webhooks are taken between polls, so on a connection that has them, a poll compares only for about this long. */
const SLICE_MS = 500;

/** While hints may not be arriving, the interval shrinks to this, but to no less than a second for each project. */
const DOUBTFUL_INTERVAL_MS = 10_000;

export interface PollerOptions extends IntakeOptions, Comparing {
  readonly mirrors: Mirrors;
  readonly projects: () => Promise<readonly string[]>;
}

export class ChangePoller {
  readonly #options: PollerOptions;
  readonly #cycle: ProjectCycle;
  readonly #health = new WebhookHealth();
  /** The surveys that are under way, by project. */
  readonly #surveys = new Map<string, Survey>();
  /** The projects of which a survey has ended since the start. */
  readonly #surveyed = new Set<string>();
  #hearsStatuses: boolean;
  /** The change that is being compared, as the listing showed it. */
  #current: { readonly task: CompareTask; readonly listed?: ListedChange } | undefined;

  constructor(options: PollerOptions) {
    this.#options = options;
    this.#hearsStatuses = options.webhooks !== 'none';
    this.#cycle = new ProjectCycle(options, options.intervalMs);
  }

  /** Does the work that is due, and returns the time until there is more. */
  async run(poll: PollContext): Promise<number> {
    const projects = await this.#options.projects();
    this.#forgetOthers(projects, poll);

    const untilMs = this.#options.webhooks === 'none' ? Infinity : Date.now() + SLICE_MS;
    const visit = (project: string) => this.#visit(project, poll);
    const pace = { intervalMs: this.#intervalMs(projects.length), untilMs };
    const restMs = await this.#cycle.run(projects, visit, poll.signal, pace);

    for (const survey of this.#surveys.values()) if (!(await this.#continue(survey, poll, untilMs))) return 0;
    return restMs;
  }

  /** Call this for each webhook, before its task is run. */
  noteWebhook(project: string): void {
    this.#health.noteHeard(project);
  }

  /** Returns the events that one change has had since it was last seen. */
  async compare(task: CompareTask, poll: PollContext): Promise<HostedTask[]> {
    const { project, number } = task;
    const seen = new Seen(poll.draft);
    const label = this.#options.reader.labelOf(task);

    // All the webhooks of a poll came before it began, so one reading answers them all. It may have skipped the comments.
    if (poll.compared.has(label) && task.hint?.action !== 'comment') return [];
    if (!(await this.#options.projects()).includes(project)) return [{ about: 'refresh', project, number }];
    if (this.#current?.task === task && (await looksTheSame(this.#current.listed, seen.change(task))))
      return [];

    if (!seen.project(project)) await this.#visit(project, poll);
    const known = seen.project(project);
    const comparing = { ...this.#options, hearsStatuses: this.#hearsStatuses };
    const events = known ? await compareChange(comparing, task, poll, known) : [];

    poll.compared.add(label);
    if (task.listedAtMs !== undefined) this.#noteFound(project, events);
    return events;
  }

  /** Announces the moves of a project's refs that no webhook has announced. */
  async compareRefs(project: string, poll: PollContext, hasNewSettings = false): Promise<Delivery[]> {
    const { mirrors, forge, webhooks } = this.#options;
    const { moves, hasFoundBranches } = await findMoves(mirrors, poll.draft, project);
    const unheard = webhooks === 'none' ? moves : new Echoes(poll.draft).findMoves(project, moves);

    const pushes = unheard.map((move) => ({ ...forge.wording.ofPush(move), isFound: true }));
    const tasks: Delivery[] =
      hasNewSettings || hasFoundBranches ? [settingsEvent(project), ...pushes] : pushes;

    // New settings would have every open change read again, but no change's facts depend on these.
    for (const task of tasks) await poll.intake.run(task, { waitedMs: 0, later: [] });
    return pushes;
  }

  /** Returns the projects that have not been compared to their end since the start. */
  async unread(): Promise<string[]> {
    return (await this.#options.projects()).filter((project) => !this.#surveyed.has(project));
  }

  waits(): Wait[] {
    return [...this.#cycle.waits(), ...this.#health.waits(this.#options.connection)];
  }

  #intervalMs(projectCount: number): number {
    const { webhooks, intervalMs } = this.#options;
    if (webhooks !== 'hints' || (this.#hearsStatuses && !this.#health.isInDoubt)) return intervalMs;
    return Math.min(intervalMs, Math.max(DOUBTFUL_INTERVAL_MS, 1000 * projectCount));
  }

  #forgetOthers(projects: readonly string[], { draft }: PollContext): void {
    for (const project of forgetOtherProjects(draft, projects)) {
      new Seen(draft).forget(project);
      new Echoes(draft).forgetRefs(project);
      this.#surveys.delete(project);
      this.#surveyed.delete(project);
    }
    this.#health.keepOnly(projects);
  }

  /** Compares the project's refs, and begins a survey of its changes unless one is under way. */
  async #visit(project: string, poll: PollContext): Promise<void> {
    const { forge } = this.#options;
    const seen = new Seen(poll.draft);
    seen.upgrade(project);
    const before = seen.project(project);

    const facts = await forge.project(project);
    const { defaultBranch, lacksStatusWebhooks } = facts;
    if (lacksStatusWebhooks) this.#hearsStatuses = false;

    const isListed = !before || !this.#surveys.has(project);
    const open = isListed && (!before || before.hasUnreadChanges) ? await forge.list(project, undefined) : [];
    const updated = isListed && before ? await forge.list(project, before.updatedAt) : [];

    const hasNewSettings = before !== undefined && before.defaultBranch !== defaultBranch;
    this.#noteFound(project, await this.compareRefs(project, poll, hasNewSettings));

    const listed = [...new Map([...open, ...updated].map((one) => [one.number, one])).values()];
    seen.setProject(project, before ? { ...before, defaultBranch } : firstLookAt(facts, listed));
    if (isListed) this.#surveys.set(project, planSurvey(seen, project, facts, listed));
  }

  /** Returns false if the time ran out before the survey ended. */
  async #continue(survey: Survey, poll: PollContext, untilMs: number): Promise<boolean> {
    const { project, due } = survey;
    const storedFor = (number: number) =>
      poll.deferredTasks.storedFor(this.#options.reader.labelOf({ project, number }));

    for (let [next] = due; next; [next] = due) {
      const { number, updatedAt } = next.task;

      // A deferred change has its own retry schedule, and gets an extra try only when it is updated.
      const isWaiting = storedFor(number).some(
        (other) => other.about !== 'look' || [other.updatedAt, ''].includes(updatedAt),
      );
      this.#current = next;
      if (!isWaiting) await poll.deferredTasks.take(next.task);

      due.shift();
      poll.signal.throwIfAborted();
      if (due.length > 0 && Date.now() >= untilMs) return false;
    }

    finishSurvey(new Seen(poll.draft), survey, (number) =>
      storedFor(number).some(({ about }) => about === 'look'),
    );
    this.#surveys.delete(project);
    this.#surveyed.add(project);
    return true;
  }

  /** What the first survey finds may have happened while no node was running. */
  #noteFound(project: string, events: readonly Delivery[]): void {
    if (this.#options.webhooks !== 'none' && this.#surveyed.has(project))
      this.#health.noteFound(project, events);
  }
}
