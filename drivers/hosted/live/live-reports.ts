/** Sends reports and progress to a change's one comment and to the statuses of its jobs. */
import { LRUCache } from 'lru-cache';

import { KeyedQueue } from '../../../git/keyed-queue.ts';
import { changeKey } from '../../../model/change.ts';
import type { Progress } from '../../../model/progress.ts';
import type { Report } from '../../../model/work/source.ts';
import { digest } from '../../remote/reading.ts';
import type { ReportStep } from '../../remote/report-steps.ts';
import { Outage } from '../../remote/requests/errors.ts';
import type { ServerLink } from '../../remote/requests/link.ts';
import type { LiveForge } from './forge.ts';
import { Summaries, type IsLatest } from './summary.ts';
import { marksOf, nameOf, sectionOfProgress, sectionOfReport } from './wording.ts';

const MAX_REMEMBERED = 50_000;

/** An expected time is corrected only if it is off by this much, and by this share of what remains. */
const MIN_CORRECTION_MS = 2 * 60_000;
const MIN_CORRECTION_SHARE = 0.2;

/** Progress that the forge would not take is tried again after this long. */
const FAILURE_REST_MS = 60_000;

/** What was last shown of a change in a pipeline. */
interface Shown {
  readonly content: string;
  readonly dueAtMs?: number;
  readonly atMs: number;
  readonly hasFailed?: boolean;
}

export class LiveReports {
  readonly #link: ServerLink;
  readonly #perMinute: number;
  readonly #summaries: Summaries;
  readonly #changes = new KeyedQueue();
  readonly #shown = new LRUCache<string, Shown>({ max: MAX_REMEMBERED });
  /** The requests that progress may still make, as of that time. */
  #allowance = { requests: 0, atMs: 0 };

  constructor(forge: LiveForge, link: ServerLink, isLatest: IsLatest) {
    this.#link = link;
    this.#perMinute = forge.writesPerMinute;
    this.#summaries = new Summaries(forge, isLatest);
  }

  /** Returns the report's steps, with its comment replaced. A reply stays a comment of its own. */
  stepsOf(report: Report, plainSteps: (report: Report) => ReportStep[]): ReportStep[] {
    const { subject, facts, options, isReply } = report;
    if (subject.kind !== 'change' || isReply) return plainSteps(report);

    const { change } = subject;
    const section = sectionOfReport(report, change);
    const isWanted = options.comment !== false;
    const inTurn = (work: () => Promise<unknown>) => () => this.#changes.run(changeKey(change), work);

    // A report without a comment still ends the section that progress has begun.
    return [
      (isWanted || section.hasEnded) && inTurn(() => this.#summaries.write(change, section, isWanted)),
      section.hasEnded &&
        inTurn(() =>
          this.#summaries.mark(change, section.name, marksOf(facts, change, facts.jobs, true), true),
        ),
      ...plainSteps({ ...report, options: { ...options, comment: false } }),
    ];
  }

  /** Implements `Source.showProgress`. What has waited longest goes first, for as long as the allowance lasts. */
  async show(all: readonly Progress[], signal: AbortSignal): Promise<void> {
    const lastShownMs = (progress: Progress) => this.#shown.get(keyOf(progress))?.atMs ?? 0;
    const due = all
      .filter((progress) => this.#isNews(progress))
      .sort((a, b) => lastShownMs(a) - lastShownMs(b));

    for (const progress of due) {
      if (signal.aborted || this.#link.outage !== undefined || this.#spend(0) <= 0) return;
      await this.#showOne(progress);
    }
  }

  async #showOne(progress: Progress): Promise<void> {
    const { change } = progress;
    const shown = { content: contentOf(progress), dueAtMs: dueAtMsOf(progress), atMs: Date.now() };
    const before = this.#summaries.requests;

    try {
      const write = () => this.#changes.run(changeKey(change), () => this.#write(progress));
      await this.#link.attempt({ name: 'progress', project: change.project }, write);
      this.#shown.set(keyOf(progress), shown);
    } catch (error) {
      if (!(error instanceof Outage)) this.#shown.set(keyOf(progress), { ...shown, hasFailed: true });
      throw error;
    } finally {
      this.#spend(this.#summaries.requests - before);
    }
  }

  async #write(progress: Progress): Promise<void> {
    const { change, jobs } = progress;
    const section = sectionOfProgress(progress);
    const isCurrent = await this.#summaries.write(change, section, !section.hasEnded);

    // The jobs of a commit that has been replaced must not stay pending either.
    if (isCurrent || section.hasEnded)
      await this.#summaries.mark(
        change,
        section.name,
        marksOf(progress, change, jobs, section.hasEnded),
        section.hasEnded,
      );
  }

  #isNews(progress: Progress): boolean {
    const shown = this.#shown.get(keyOf(progress));
    if (shown?.hasFailed) return Date.now() > shown.atMs + FAILURE_REST_MS;
    if (shown?.content !== contentOf(progress)) return true;

    const dueAtMs = dueAtMsOf(progress);
    if (dueAtMs === undefined || shown.dueAtMs === undefined) return dueAtMs !== shown.dueAtMs;
    const toleranceMs = Math.max(MIN_CORRECTION_MS, MIN_CORRECTION_SHARE * (dueAtMs - progress.timeMs));
    return Math.abs(dueAtMs - shown.dueAtMs) > toleranceMs;
  }

  /** Takes requests from the allowance, and returns what is left. At most a minute's worth is saved up. */
  #spend(requests: number): number {
    const atMs = Date.now();
    const gained = (this.#perMinute * (atMs - this.#allowance.atMs)) / 60_000;
    this.#allowance = {
      requests: Math.min(this.#perMinute, this.#allowance.requests + gained) - requests,
      atMs,
    };
    return this.#allowance.requests;
  }
}

function keyOf(progress: Progress): string {
  return `${changeKey(progress.change)} ${nameOf(progress)}`;
}

function dueAtMsOf({ stage }: Progress): number | undefined {
  return stage.kind === 'queued' ? stage.dueAtMs : undefined;
}

/** A digest of all that progress shows but its expected time. */
function contentOf(progress: Progress): string {
  const { stage } = progress;
  const { item, patchset, text } = sectionOfProgress({
    ...progress,
    stage: stage.kind === 'queued' ? { ...stage, dueAtMs: undefined } : stage,
  });
  return digest([item ?? '', patchset, text]);
}
