import type { Source } from '../../drivers/source.ts';
import type { Poll, PollAnswer } from '../../model/work/source.ts';

const POSITION_UNKNOWN: PollAnswer = { type: 'position-unknown' };

const URGENT_WAIT_MS = 250;

interface Round {
  readonly revision: number;
  readonly stop: AbortController;
  /** Resolves to the position at this revision, once the source has finished with it. */
  readonly released: Promise<Map<string, string>>;
  /** The answer is removed after a failure, so that the next delivery tries again. */
  answer?: Promise<PollAnswer>;
}

/**
 * Keeps a copy of a connection's position and polls the source with it. The source sees one poll at a time,
 * and a position never changes under a poll.
 */
export class Poller {
  readonly #source: Source;
  readonly #waitMs: number;
  #round: Round | undefined;
  #refusedWhole: number | undefined;

  constructor(source: Source, waitMs: number) {
    this.#source = source;
    this.#waitMs = waitMs;
  }

  poll(request: Poll, stopping: AbortSignal): Promise<PollAnswer> {
    const { revision, whole } = request;
    const current = this.#round;

    // Every delivery of a revision gets the same answer, so it does not matter which one the actor takes.
    if (current?.revision === revision) {
      // The status shows a failed poll until it is answered, so the next try does not wait for news.
      return current.answer ?? this.#begin({ ...request, patch: [], whole: false, isUrgent: true }, stopping);
    }

    const reachable = whole ? this.#acceptsWhole(revision) : current?.revision === revision - 1;
    return reachable ? this.#begin(request, stopping) : Promise.resolve(POSITION_UNKNOWN);
  }

  /**
   * Decides whether to accept a whole position. An older one is nearly always a late delivery. But an actor that was
   * restored from a backup really is at that position, and shows it by sending the same revision again when refused.
   */
  #acceptsWhole(revision: number): boolean {
    const isAccepted = revision > (this.#round?.revision ?? -1) || revision === this.#refusedWhole;
    this.#refusedWhole = isAccepted ? undefined : revision;
    return isAccepted;
  }

  #begin(request: Poll, stopping: AbortSignal): Promise<PollAnswer> {
    const { revision, patch, whole } = request;
    const previous = this.#round;
    previous?.stop.abort();

    const ready = Promise.resolve(previous?.released).then((copy) =>
      applyPatch(copy && !whole ? copy : new Map<string, string>(), patch),
    );
    const stop = new AbortController();
    const answer = ready.then((position) => this.#ask(position, request, stop, stopping));
    const released = answer.catch(() => delete round.answer).then(() => ready);
    const round: Round = { revision, stop, released, answer };

    this.#round = round;
    return answer;
  }

  async #ask(
    position: Map<string, string>,
    { deliveries, isUrgent }: Poll,
    stop: AbortController,
    stopping: AbortSignal,
  ): Promise<PollAnswer> {
    const abort = () => stop.abort();
    const waitMs = isUrgent ? URGENT_WAIT_MS : this.#waitMs;
    const timer = setTimeout(abort, stopping.aborted ? 0 : waitMs);
    stopping.addEventListener('abort', abort);

    try {
      const news = await this.#source.poll(position, stop.signal, deliveries);
      for (const notice of news.notices) {
        if (notice.kind === 'change' && notice.change?.state === 'open')
          this.#source.expect?.(notice.project, notice.commit);
      }
      return { type: 'polled', ...news };
    } finally {
      clearTimeout(timer);
      stopping.removeEventListener('abort', abort);
    }
  }
}

function applyPatch(position: Map<string, string>, patch: Poll['patch']): Map<string, string> {
  for (const [key, value] of patch) {
    if (value === null) position.delete(key);
    else position.set(key, value);
  }
  return position;
}
