/** Answers polls: it works through the hints, and catches up whenever some may have been missed. */
import { randomUUID } from 'node:crypto';

import { Draft } from '../remote/draft.ts';
import type { Patience } from '../remote/patience.ts';
import { orNothing } from '../remote/reading.ts';
import { keepOnly } from '../remote/refs.ts';
import type { News, Position } from '../source.ts';
import { Agenda, type Errand } from './agenda.ts';
import { MAX_RESULTS } from './api.ts';
import { Intake, type IntakeParts } from './intake.ts';
import type { GerritSettings } from './settings.ts';
import { followStream } from './stream.ts';

/** A change carries the time at which its update began, so a slow update can appear behind a quick one. */
const SLACK_MS = 10 * 60_000;

/** How often recent changes are looked through even though the stream seems whole. */
const SWEEP_INTERVAL_MS = 5 * 60_000;

/** Under a flood of hints, a poll hands over what it has after this long. */
const BATCH_MS = 250;

export interface ObserverParts extends IntakeParts {
  readonly settings: GerritSettings;
  readonly patience: Patience;
  readonly projects: () => Promise<readonly string[]>;
}

/** Both are times of Gerrit's own clock. */
interface Progress {
  /** Nothing earlier is news: Sluice had not been started. */
  readonly startMs: number;
  readonly caughtUpMs: number;
}

export class Observer {
  readonly #parts: ObserverParts;
  readonly #agenda = new Agenda();
  #isListening = false;
  /** Goes into the position with each answer. A position that lacks it has not taken that answer. */
  #lastAnswer: string | undefined;

  constructor(parts: ObserverParts) {
    this.#parts = parts;
  }

  async poll(position: Position, signal: AbortSignal): Promise<News> {
    const draft = new Draft(position);
    const intake = new Intake(this.#parts, draft);

    if (this.#lastAnswer === undefined || draft.get('answer') !== this.#lastAnswer)
      this.#agenda.add({ about: 'gap' });
    this.#lastAnswer = undefined;
    this.#listen();

    await this.#work(intake, draft, signal).catch((error: unknown) => {
      if (!signal.aborted) throw error;
    });

    if (draft.patch().length > 0 || draft.get('answer') === undefined) draft.set('answer', randomUUID());
    this.#lastAnswer = draft.get('answer');
    return { notices: intake.notices, patch: draft.patch() };
  }

  async #work(intake: Intake, draft: Draft, signal: AbortSignal): Promise<void> {
    const { patience, log } = this.#parts;
    if (!draft.get('progress')) return patience.run(() => this.#begin(draft), signal);

    await this.#agenda.wait(signal);
    for (const endMs = Date.now() + BATCH_MS; Date.now() < endMs;) {
      const errand = this.#agenda.take();
      if (!errand) return;

      const run = () => orNothing(log, JSON.stringify(errand), this.#run(errand, intake, draft));
      await patience.run(run, signal).catch((error: unknown) => {
        this.#agenda.putBack(errand);
        throw error;
      });
    }
  }

  async #begin(draft: Draft): Promise<void> {
    const [latest] = await this.#parts.api.query('(is:open OR is:closed)', 1);
    const startMs = latest ? latest.updatedMs + 1 : 0;
    draft.set('progress', { startMs, caughtUpMs: startMs });
  }

  async #run(errand: Errand, intake: Intake, draft: Draft): Promise<void> {
    const { startMs = 0, caughtUpMs = 0 } = draft.get<Progress>('progress') ?? {};
    const sinceMs = Math.max(startMs, caughtUpMs - SLACK_MS);

    switch (errand.about) {
      case 'change':
        return intake.takeChange(errand.number, sinceMs);
      case 'ref':
        return intake.takeMove(errand.move, errand.by);
      case 'settings':
        return intake.takeSettings(errand.project);
      case 'refs':
        return intake.findMoves(errand.project);
      case 'recent-changes':
        return this.#sweep(intake, sinceMs);
      case 'caught-up':
        return draft.set('progress', { startMs, caughtUpMs: Math.max(caughtUpMs, errand.timeMs) });

      case 'gap': {
        this.#agenda.add({ about: 'recent-changes' });
        const projects = await this.#parts.projects();
        keepOnly(draft, projects);
        for (const project of projects) this.#agenda.add({ about: 'refs', project });
      }
    }
  }

  async #sweep(intake: Intake, sinceMs: number): Promise<void> {
    const since = new Date(sinceMs).toISOString().slice(0, 19).replace('T', ' ');
    const recent = await this.#parts.api.query(`after:"${since} +0000"`);
    if (recent.length >= MAX_RESULTS) {
      this.#parts.log.error(
        `Over ${MAX_RESULTS} changes were updated while Sluice was away. The events of the earliest are lost.`,
      );
    }

    for (const change of recent.toReversed()) {
      if (change.updatedMs >= sinceMs && !intake.isCurrent(change))
        this.#agenda.add({ about: 'change', number: change.number });
    }
    if (recent[0]) this.#agenda.add({ about: 'caught-up', timeMs: recent[0].updatedMs });
  }

  #listen(): void {
    if (this.#isListening) return;
    this.#isListening = true;

    const { settings, patience } = this.#parts;
    const { pollIntervalMs, replicationDelayMs } = settings;
    const add = (errand: Errand) => this.#agenda.add(errand);

    const timer = setInterval(add, pollIntervalMs || SWEEP_INTERVAL_MS, {
      about: pollIntervalMs ? 'gap' : 'recent-changes',
    }).unref();
    patience.signal.addEventListener('abort', () => clearInterval(timer));

    const hear =
      replicationDelayMs > 0
        ? (errand: Errand) => void setTimeout(add, replicationDelayMs, errand).unref()
        : add;
    if (!pollIntervalMs) void followStream(settings.ssh, patience, hear);
  }
}
