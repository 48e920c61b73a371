/** Sends each tenant's status to its viewers. What has changed is worked out and encoded once, for them all. */
import { setTimeout as delay } from 'node:timers/promises';

import { messageOf } from '../../../model/faults/errors.ts';
import type { TenantStatus } from '../../../model/status.ts';
import { rowsOf } from '../../live-rows.ts';
import type { StatusCache } from '../../status-cache.ts';
import type { Call } from '../endpoint.ts';
import { eventOf, EventStream } from '../event-stream.ts';

/** Each patch costs a write for each viewer, so many viewers get fewer and larger ones. */
const INTERVAL_MS = { least: 250, eachViewer: 8, most: 3000 };

export class LiveStatus {
  readonly #statuses: StatusCache;
  readonly #feeds = new Map<string, Feed>();

  constructor(statuses: StatusCache) {
    this.#statuses = statuses;
  }

  serve(call: Call): Response {
    const stream = new EventStream(call);
    const running = this.#feeds.get(call.tenant);
    const feed = running ?? new Feed();

    feed.welcome(stream);
    if (!running) void this.#run(call.tenant, feed);
    return stream.response;
  }

  async #run(tenant: string, feed: Feed): Promise<void> {
    this.#feeds.set(tenant, feed);

    while (feed.hasViewers) {
      await this.#statuses.get(tenant).then(
        (status) => feed.show(status),
        (error: unknown) => feed.fail(messageOf(error)),
      );
      await feed.rest();
    }
    this.#feeds.delete(tenant);
  }
}

class Feed {
  readonly #viewers = new Set<EventStream>();
  /** Those that have not been sent the whole since they came, or since a failure. */
  readonly #newcomers = new Set<EventStream>();
  /** The JSON of each, by key. */
  #rows = new Map<string, string>();
  #shown: TenantStatus | undefined;

  get hasViewers(): boolean {
    return this.#viewers.size > 0;
  }

  /** A newcomer does not wait out a long rest. It is sent the rows as they stand. */
  async rest(): Promise<void> {
    const { least, eachViewer, most } = INTERVAL_MS;
    const restMs = Math.min(most, eachViewer * this.#viewers.size);

    for (let restedMs = 0; restedMs === 0 || restedMs < restMs; restedMs += least) {
      if (this.#shown && this.#newcomers.size > 0) this.show(this.#shown);
      await delay(least, undefined, { ref: false });
    }
  }

  welcome(stream: EventStream): void {
    this.#viewers.add(stream);
    this.#newcomers.add(stream);
    stream.onClose(() => {
      this.#viewers.delete(stream);
      this.#newcomers.delete(stream);
    });
  }

  show(status: TenantStatus): void {
    const changes = status === this.#shown ? [] : this.#advanceTo(status);
    const patch = changes.length > 0 ? rowsEvent('patch', changes) : undefined;
    const whole = this.#newcomers.size > 0 ? rowsEvent('whole', [...this.#rows]) : undefined;

    for (const viewer of this.#viewers) {
      const event = this.#newcomers.delete(viewer) ? whole : patch;
      if (event) viewer.send(event);
    }
  }

  fail(reason: string): void {
    this.#shown = undefined;
    const event = eventOf('trouble', JSON.stringify(reason));
    for (const viewer of this.#viewers) {
      viewer.send(event);
      this.#newcomers.add(viewer);
    }
  }

  #advanceTo(status: TenantStatus): [string, string][] {
    const before = this.#rows;
    this.#shown = status;
    this.#rows = new Map([...rowsOf(status)].map(([key, row]) => [key, JSON.stringify(row)]));

    const removed = [...before.keys()]
      .filter((key) => !this.#rows.has(key))
      .map((key): [string, string] => [key, 'null']);
    return [...removed, ...[...this.#rows].filter(([key, json]) => before.get(key) !== json)];
  }
}

function rowsEvent(name: string, rows: readonly [key: string, json: string][]): Buffer {
  const members = rows.map(([key, json]) => `${JSON.stringify(key)}:${json}`);
  return eventOf(name, `{"nowMs":${Date.now()},"rows":{${members.join(',')}}}`);
}
