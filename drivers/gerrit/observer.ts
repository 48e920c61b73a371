/** Answers polls: it works through the hints, and catches up whenever some may have been missed. */
import { randomUUID } from 'node:crypto';

import type { ChangeId } from '../../model/change.ts';
import { Unavailable } from '../../model/failure.ts';
import type { Wait } from '../../model/wait.ts';
import { Deferrals, type DeferralOptions, type Errands, type Subject } from '../remote/deferrals.ts';
import { Draft } from '../remote/draft.ts';
import { isAbort } from '../remote/link.ts';
import { ProjectReads } from '../remote/project-reads.ts';
import { keepOnly } from '../remote/refs.ts';
import { CLOCK_SLACK_MS } from '../remote/text.ts';
import type { News, Position } from '../source.ts';
import { Agenda, type Errand } from './agenda.ts';
import { ANY_CHANGE, MAX_RESULTS, type Listed } from './api.ts';
import { Intake, type ChangeErrand, type IntakeParts } from './intake.ts';
import type { GerritSettings } from './settings.ts';
import { followStream } from './stream.ts';

/** A change carries the time at which its update began, so a slow update can appear behind a quick one. */
const SLACK_MS = 10 * 60_000;

/** How often recent changes are looked through even though the stream seems whole. */
const SWEEP_INTERVAL_MS = 5 * 60_000;

/** Under a flood of hints, a poll hands over what it has after this long. */
const BATCH_MS = 250;

export interface ObserverParts extends IntakeParts, DeferralOptions {
  readonly settings: GerritSettings;
  readonly projects: () => Promise<readonly string[]>;
}

interface Progress {
  /** By Gerrit's clock. Nothing earlier is news: Sluice had not been started. */
  readonly startMs: number;
  /** By Gerrit's clock. */
  readonly caughtUpMs: number;
  /** By this machine's clock, if Gerrit showed no change at the start. It may have been hiding them. */
  readonly emptyAtMs?: number;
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
    const unread = this.#reads.unreadAmong(await this.#parts.projects());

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
    if (!draft.get('progress'))
      return this.#parts.link.persist({ name: 'poll' }, () => this.#begin(draft), signal);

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

  async #begin(draft: Draft): Promise<void> {
    const [latest] = await this.#parts.api.list(ANY_CHANGE, 1);
    const startMs = latest ? latest.updatedMs + 1 : 0;
    draft.set('progress', { startMs, caughtUpMs: startMs, ...(!latest && { emptyAtMs: Date.now() }) });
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

      case 'caught-up': {
        const progress = progressIn(draft);
        return draft.set('progress', {
          ...progress,
          caughtUpMs: Math.max(progress.caughtUpMs, errand.timeMs),
        });
      }
      case 'gap': {
        this.#agenda.add({ about: 'recent-changes' });
        const projects = await this.#parts.projects();
        keepOnly(draft, projects);
        this.#reads.keepOnly(projects);
        for (const project of projects) this.#agenda.add({ about: 'refs', project });
      }
    }
  }

  async #sweep({ intake, draft, deferrals }: Poll): Promise<void> {
    const sinceMs = Math.max(newsSince(draft), (progressIn(draft).emptyAtMs ?? 0) - CLOCK_SLACK_MS);
    const recent = await this.#updatedSince(sinceMs, intake);
    if (recent.length >= MAX_RESULTS) {
      this.#parts.log.error(
        `Over ${MAX_RESULTS} changes were updated while Sluice was away. The events of the earliest are lost.`,
      );
    }

    for (const { project, number, updatedMs, isCurrent } of recent.toReversed()) {
      // A change that is set aside has its own tries, and gets a further one only when it is updated.
      const kept = deferrals.keptFor(labelOf({ project, number }));
      const isKept = kept.some((errand) => errand.about === 'change' && errand.updatedMs === updatedMs);
      if (updatedMs >= sinceMs && !isCurrent && !isKept)
        this.#agenda.add({ about: 'change', project, number, updatedMs });
    }
    if (recent[0]) this.#agenda.add({ about: 'caught-up', timeMs: recent[0].updatedMs });
  }

  /** One broken change can spoil the query with details. Then they are only listed, and each is read by itself. */
  async #updatedSince(sinceMs: number, intake: Intake): Promise<(Listed & { isCurrent?: boolean })[]> {
    const { api } = this.#parts;
    const query = `after:"${new Date(sinceMs).toISOString().slice(0, 19).replace('T', ' ')} +0000"`;

    try {
      return (await api.query(query)).map((change) => ({ ...change, isCurrent: intake.isCurrent(change) }));
    } catch (error) {
      if (error instanceof Unavailable) throw error;
      return api.list(query);
    }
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

function progressIn(draft: Draft): Progress {
  return draft.get<Progress>('progress') ?? { startMs: 0, caughtUpMs: 0 };
}

/** The time from which the events of a change that has no record are news. */
function newsSince(draft: Draft): number {
  const { startMs, caughtUpMs } = progressIn(draft);
  return Math.max(startMs, caughtUpMs - SLACK_MS);
}

function labelOf({ project = '', number }: Pick<ChangeErrand, 'project' | 'number'>): string {
  return `${project}#${number}`;
}

function subjectOf(errand: Lasting): Subject {
  if (errand.about === 'recent-changes') return { label: "Gerrit's recent changes" };
  return { label: labelOf(errand), ...(errand.project !== undefined && { project: errand.project }) };
}
