import { HISTORY } from '../../actors/addresses.ts';
import type { HistoryRecord } from '../../model/builds/history.ts';
import type { Envelope } from '../../runtime/envelope.ts';
import type { Machine, Nature } from './machine.ts';

const REDELIVER_AFTER_MS = 5000;

interface Consumer {
  queue: string;
  machine: Machine;
  room: number;
  handle(request: Envelope): Promise<void>;
}

/** Requests wait here until a worker has done them. One whose worker falls silent goes to another. */
export class WorkQueues {
  /** What has been published to history, which no worker takes. */
  readonly history: HistoryRecord[] = [];
  /** The requests that no worker has finished. */
  readonly unfinished = new Set<Envelope>();
  readonly #nature: Nature;
  readonly #waiting: Envelope[] = [];
  readonly #consumers = new Set<Consumer>();

  constructor(nature: Nature) {
    this.#nature = nature;
  }

  publish(request: Envelope): void {
    if (request.to === HISTORY) return void this.history.push(request.message as HistoryRecord);

    const { random, weather, clock } = this.#nature;
    this.unfinished.add(request);
    this.#offer(request);
    if (random.chance(weather.repeats))
      clock.after(random.between(0, 3000), () => this.#offer(request), true);
  }

  join(consumer: Consumer): () => void {
    this.#consumers.add(consumer);
    this.dispatch();
    return () => this.#consumers.delete(consumer);
  }

  dispatch(): void {
    for (const request of this.#waiting.splice(0)) {
      const able = [...this.#consumers].filter(
        ({ queue, machine, room }) => queue === request.to && machine.state === 'running' && room > 0,
      );
      if (able.length > 0) this.#deliver(this.#nature.random.pick(able), request);
      else this.#waiting.push(request);
    }
  }

  #offer(request: Envelope): void {
    this.#waiting.push(request);
    this.dispatch();
  }

  #deliver(consumer: Consumer, request: Envelope): void {
    const { machine } = consumer;
    const { clock } = this.#nature;
    let isDone = false;

    const redeliver = () => clock.after(REDELIVER_AFTER_MS, () => isDone || this.#offer(request), true);
    machine.onSilence.add(redeliver);
    consumer.room--;

    machine.receive(async () => {
      await consumer.handle(request).then(() => (isDone = true), redeliver);
      if (isDone) this.unfinished.delete(request);
      machine.onSilence.delete(redeliver);
      consumer.room++;
      this.dispatch();
    });
  }
}
