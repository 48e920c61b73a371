/** Streams each tenant's status to its viewers. A patch is computed and encoded once for all of them. */
import { setTimeout as delay } from 'node:timers/promises';

import { messageOf } from '../../../model/faults/errors.ts';
import type { TenantStatus } from '../../../model/status.ts';
import { rowsOf } from '../../live-rows.ts';
import type { StatusCache } from '../../status-cache.ts';
import type { Call } from '../endpoint.ts';
import { eventOf, EventStream } from '../event-stream.ts';

/** Each patch costs a write for each viewer, so many viewers get fewer and larger ones. */
const INTERVAL_MS = { least: 250, eachViewer: 8, most: 3000 };

/** Makes the route's handler. A tenant's feed runs for as long as it has viewers. */
export function liveStatus(statuses: StatusCache): (call: Call) => Response {
  const feeds = new Map<string, Feed>();

  async function run(tenant: string, feed: Feed): Promise<void> {
    feeds.set(tenant, feed);

    while (feed.hasViewers) {
      await statuses.get(tenant).then(
        (status) => feed.publish(status),
        (error: unknown) => feed.fail(messageOf(error)),
      );
      await feed.waitForNextUpdate();
    }
    feeds.delete(tenant);
  }

  return (call) => {
    const stream = new EventStream(call);
    const feed = feeds.get(call.tenant) ?? new Feed();

    feed.addViewer(stream);
    if (!feeds.has(call.tenant)) void run(call.tenant, feed);
    return stream.response;
  };
}

/** The viewers of one tenant, and the rows that they were last sent. */
class Feed {
  readonly #viewers = new Set<EventStream>();
  /** These viewers need every row, because they have just connected or were last sent a failure. */
  readonly #newViewers = new Set<EventStream>();
  /** The JSON of each row, by the row's key. */
  #rows = new Map<string, string>();
  #published: TenantStatus | undefined;

  get hasViewers(): boolean {
    return this.#viewers.size > 0;
  }

  /** Waits until the next update is due. Viewers who connect meanwhile are sent the current rows without that wait. */
  async waitForNextUpdate(): Promise<void> {
    const { least, eachViewer, most } = INTERVAL_MS;
    const intervalMs = Math.min(most, eachViewer * this.#viewers.size);

    for (let waitedMs = 0; waitedMs === 0 || waitedMs < intervalMs; waitedMs += least) {
      if (this.#published && this.#newViewers.size > 0) this.publish(this.#published);
      await delay(least, undefined, { ref: false });
    }
  }

  addViewer(stream: EventStream): void {
    this.#viewers.add(stream);
    this.#newViewers.add(stream);
    stream.onClose(() => {
      this.#viewers.delete(stream);
      this.#newViewers.delete(stream);
    });
  }

  publish(status: TenantStatus): void {
    const changes = status === this.#published ? [] : this.#advanceTo(status);
    const patch = changes.length > 0 ? rowsEvent('patch', changes) : undefined;
    const whole = this.#newViewers.size > 0 ? rowsEvent('whole', [...this.#rows]) : undefined;

    for (const viewer of this.#viewers) {
      const event = this.#newViewers.delete(viewer) ? whole : patch;
      if (event) viewer.send(event);
    }
  }

  fail(reason: string): void {
    this.#published = undefined;
    const event = eventOf('trouble', JSON.stringify(reason));
    for (const viewer of this.#viewers) {
      viewer.send(event);
      this.#newViewers.add(viewer);
    }
  }

  /** Takes on a new status, and returns the rows that changed. A removed row has the JSON `null`. */
  #advanceTo(status: TenantStatus): [string, string][] {
    const before = this.#rows;
    this.#published = status;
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
