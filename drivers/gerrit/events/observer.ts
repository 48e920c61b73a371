/** Answers polls: it works through the hints, and catches up whenever some may have been missed. */
import { randomUUID } from 'node:crypto';

import type { ChangeId } from '../../../model/change.ts';
import { attemptRead } from '../../../model/faults/reading.ts';
import { RETRY_LIMITS } from '../../../model/faults/retry-policy.ts';
import type { Wait } from '../../../model/faults/wait.ts';
import { ALL_PROJECTS } from '../../../model/work/source.ts';
import {
  Deferrals,
  type DeferralOptions,
  type Errands,
  type Subject,
} from '../../remote/polling/deferred-tasks.ts';
import { Draft } from '../../remote/polling/draft.ts';
import { isAbort } from '../../remote/requests/link.ts';
import { ProjectReads } from '../../remote/polling/project-reads.ts';
import { keepOnly } from '../../remote/polling/ref-moves.ts';
import type { News, Position } from '../../source.ts';
import { Agenda, type Errand } from './task-queue.ts';
import { Intake, type ChangeErrand, type IntakeParts } from './intake.ts';
import { begin, hasBegun, newsSince, noteCaughtUp, sweep } from './catch-up.ts';
import type { GerritSettings } from '../settings.ts';
import { followStream } from './stream.ts';

/** How often recent changes are looked through even though the stream seems whole. */
const SWEEP_INTERVAL_MS = 5 * 60_000;

/** Under a flood of hints, a poll hands over what it has after this long. */
const BATCH_MS = 250;

export interface ObserverParts extends IntakeParts, DeferralOptions {
  readonly settings: GerritSettings;
  readonly projects: () => Promise<readonly string[]>;
}

/** The errands that are stored if they fail. */
type Lasting = ChangeErrand | { readonly about: 'recent-changes' };

/** What one poll works with. */
interface Poll {
  readonly intake: Intake;
  readonly draft: Draft;
  readonly deferrals: Deferrals<Lasting>;
  readonly signal: AbortSignal;
}

export class Observer {
  readonly #parts: ObserverParts;
  readonly #agenda = new Agenda();
  readonly #reads: ProjectReads;
  /** By label, as of the last poll. */
  #deferred = new Map<string, Wait>();
  #isListening = false;
  #nextCatchUp: NodeJS.Timeout | undefined;
  /** Goes into the position with each answer. A position that lacks it has not taken that answer. */
  #lastAnswer: string | undefined;

  constructor(parts: ObserverParts) {
    this.#parts = parts;
    this.#reads = new ProjectReads(parts);
  }

  async poll(position: Position, signal: AbortSignal): Promise<News> {
    const poll = this.#pollAt(position, signal);
    const { draft, intake, deferrals } = poll;

    if (this.#lastAnswer === undefined || draft.get('answer') !== this.#lastAnswer)
      this.#agenda.add({ about: 'gap' });
    this.#lastAnswer = undefined;
    this.#listen();

    await this.#work(poll).catch((error: unknown) => {
      if (!isAbort(error, signal)) throw error;
    });
    const projects = await attemptRead(this.#parts.projects);
    const unread = projects.is === 'found' ? this.#reads.unreadAmong(projects.value) : [ALL_PROJECTS];

    if (draft.patch().length > 0 || draft.get('answer') === undefined) draft.set('answer', randomUUID());
    this.#lastAnswer = draft.get('answer');
    this.#deferred = deferrals.waits();
    return { notices: intake.notices, patch: draft.patch(), unread };
  }

  waits(): Wait[] {
    return [...this.#deferred.values(), ...this.#reads.waits()];
  }

  /** What keeps the events of a change from being read, if any wait. */
  waitOf(change: ChangeId): Wait | undefined {
    return this.#deferred.get(labelOf(change));
  }

  #pollAt(position: Position, signal: AbortSignal): Poll {
    const draft = new Draft(position);
    const intake = new Intake(this.#parts, draft);

    const errands: Errands<Lasting> = {
      subjectOf,
      run: async (errand, { waitedMs }) => {
        await (errand.about === 'change' ? intake.takeChange(errand, waitedMs) : this.#sweep(poll));
        return [];
      },
      join: (earlier, later) =>
        earlier.about === 'change' && later.about === 'change'
          ? { ...earlier, ...later, sinceMs: earlier.sinceMs }
          : later,
    };
    const poll: Poll = {
      intake,
      draft,
      deferrals: new Deferrals(this.#parts, draft, errands, signal),
      signal,
    };
    return poll;
  }

  async #work(poll: Poll): Promise<void> {
    const { draft, deferrals, signal } = poll;
    if (!hasBegun(draft))
      return this.#parts.link.persist({ name: 'poll' }, () => begin(this.#parts.api, draft), signal);

    await this.#agenda.wait(Math.min(deferrals.restMs(), this.#reads.restMs()), signal);
    for (const project of this.#reads.due()) this.#agenda.add({ about: 'refs', project });

    for (const endMs = Date.now() + BATCH_MS; Date.now() < endMs;) {
      const errand = this.#agenda.take();
      if (!errand) break;

      await this.#run(errand, poll).catch((error: unknown) => {
        this.#agenda.putBack(errand);
        throw error;
      });
    }
    await deferrals.retryDue();
  }

  async #run(errand: Errand, poll: Poll): Promise<void> {
    const { intake, draft, deferrals, signal } = poll;

    switch (errand.about) {
      case 'change':
        return deferrals.take({ ...errand, sinceMs: newsSince(draft) });
      case 'ref': {
        const mustList = intake.takeMove(errand.move, errand.by);
        return mustList ? this.#run({ about: 'refs', project: errand.move.project }, poll) : undefined;
      }
      case 'settings':
        return intake.takeSettings(errand.project);
      case 'refs':
        return this.#reads.read(errand.project, () => intake.findMoves(errand.project), signal);
      case 'recent-changes':
        return deferrals.take(errand);

      case 'caught-up':
        return noteCaughtUp(draft, errand.timeMs);
      case 'gap':
        return this.#catchUp(draft);
    }
  }

  /** The stream's events go on while the tenant file cannot be read, and the refs are listed once it can. */
  async #catchUp(draft: Draft): Promise<void> {
    this.#agenda.add({ about: 'recent-changes' });
    clearTimeout(this.#nextCatchUp);

    const reading = await attemptRead(this.#parts.projects);
    if (reading.is !== 'found') {
      this.#nextCatchUp = setTimeout(
        () => this.#agenda.add({ about: 'gap' }),
        RETRY_LIMITS.maxDelayMs,
      ).unref();
      return;
    }

    const projects = reading.value;
    keepOnly(draft, projects);
    this.#reads.keepOnly(projects);
    for (const project of projects) this.#agenda.add({ about: 'refs', project });
  }

  async #sweep({ intake, draft, deferrals }: Poll): Promise<void> {
    const { changed, latestMs } = await sweep(this.#parts, draft, (change) => intake.isCurrent(change));

    for (const { project, number, updatedMs } of changed) {
      // A change that is set aside has its own tries, and gets a further one only when it is updated.
      const kept = deferrals.keptFor(labelOf({ project, number }));
      const isKept = kept.some((errand) => errand.about === 'change' && errand.updatedMs === updatedMs);
      if (!isKept) this.#agenda.add({ about: 'change', project, number, updatedMs });
    }
    if (latestMs !== undefined) this.#agenda.add({ about: 'caught-up', timeMs: latestMs });
  }

  #listen(): void {
    if (this.#isListening) return;
    this.#isListening = true;

    const { settings, link } = this.#parts;
    const { pollIntervalMs, replicationDelayMs } = settings;
    const add = (errand: Errand) => this.#agenda.add(errand);

    const timer = setInterval(add, pollIntervalMs || SWEEP_INTERVAL_MS, {
      about: pollIntervalMs ? 'gap' : 'recent-changes',
    }).unref();
    link.signal.addEventListener('abort', () => clearInterval(timer));

    const hear =
      replicationDelayMs > 0
        ? (errand: Errand) => void setTimeout(add, replicationDelayMs, errand).unref()
        : add;
    if (!pollIntervalMs) void followStream(settings.ssh, link, hear);
  }
}

function labelOf({ project = '', number }: Pick<ChangeErrand, 'project' | 'number'>): string {
  return `${project}#${number}`;
}

function subjectOf(errand: Lasting): Subject {
  if (errand.about === 'recent-changes') return { label: "Gerrit's recent changes" };
  return { label: labelOf(errand), ...(errand.project !== undefined && { project: errand.project }) };
}
