import { lstat, readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';

import { ownerFileOf } from '../../../model/builds/logs.ts';
import type { Limits } from '../limits.ts';
import { OUTPUT_FILE } from './job-output.ts';

const AGE_CHECK_MS = 3_600_000;

interface KeptBuild {
  readonly bytes: number;
  readonly endedAtMs: number;
}

/** Tracks the logs of finished builds, and removes the oldest when they are too old, too large or too many. */
export class KeptLogs {
  readonly #folder: string;
  readonly #limits: Limits;
  readonly #onFault: (error: unknown) => void;
  readonly #timer = setInterval(() => this.#enqueue(() => this.#trim()), AGE_CHECK_MS).unref();
  /** The builds are keyed by uuid, and the oldest comes first. */
  readonly #builds = new Map<string, KeptBuild>();
  #bytes = 0;
  #work: Promise<void> = Promise.resolve();
  #mayScan = true;

  /** `isRunning` tells a build that is under way from one that an earlier run of the node left. */
  constructor(
    folder: string,
    limits: Limits,
    isRunning: (uuid: string) => boolean,
    onFault: (error: unknown) => void,
  ) {
    this.#folder = folder;
    this.#limits = limits;
    this.#onFault = onFault;
    this.#enqueue(() => this.#scan(isRunning));
  }

  add(uuid: string, bytes: number): void {
    const kept = { bytes, endedAtMs: Date.now() };
    this.#enqueue(() => {
      this.#record(uuid, kept);
      return this.#trim();
    });
  }

  close(): Promise<void> {
    clearInterval(this.#timer);
    this.#mayScan = false;
    return this.#work;
  }

  #enqueue(task: () => Promise<void>): void {
    this.#work = this.#work.then(task).catch(this.#onFault);
  }

  async #scan(isRunning: (uuid: string) => boolean): Promise<void> {
    const found: [string, KeptBuild][] = [];

    for (const uuid of await readdir(this.#folder)) {
      if (!this.#mayScan) return;

      // A folder with no job output is not a build's, and is never removed.
      const output = await lstat(join(this.#folder, uuid, OUTPUT_FILE)).catch(() => undefined);
      if (!output || isRunning(uuid)) continue;
      found.push([uuid, { bytes: await sizeOf(join(this.#folder, uuid)), endedAtMs: output.mtimeMs }]);
    }

    found.sort(([, a], [, b]) => a.endedAtMs - b.endedAtMs);
    for (const [uuid, kept] of found) this.#record(uuid, kept);
    await this.#trim();
  }

  #record(uuid: string, kept: KeptBuild): void {
    this.#bytes += kept.bytes - (this.#builds.get(uuid)?.bytes ?? 0);
    this.#builds.delete(uuid);
    this.#builds.set(uuid, kept);
  }

  async #trim(): Promise<void> {
    const { keptAgeMs, keptBytes, keptBuilds } = this.#limits;

    for (const [uuid, { bytes, endedAtMs }] of this.#builds) {
      const fits = this.#bytes <= keptBytes && this.#builds.size <= keptBuilds;
      if (fits && Date.now() - endedAtMs <= keptAgeMs) return;

      this.#builds.delete(uuid);
      this.#bytes -= bytes;
      for (const name of [ownerFileOf(uuid), uuid])
        await rm(join(this.#folder, name), { recursive: true, force: true }).catch(this.#onFault);
    }
  }
}

async function sizeOf(path: string): Promise<number> {
  const stats = await lstat(path).catch(() => undefined);
  if (!stats?.isDirectory()) return stats?.size ?? 0;

  let bytes = 0;
  for (const name of await readdir(path).catch(() => [])) bytes += await sizeOf(join(path, name));
  return bytes;
}
