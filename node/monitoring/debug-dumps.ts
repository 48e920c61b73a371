/** Handles `SIGUSR2`, which dumps the actors' state and starts or ends a CPU profile. */
import { mkdir, readdir, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { messageOf } from '../../model/faults/errors.ts';
import { startProfile } from '../../monitoring/profiler.ts';
import { dumpOf } from '../../runtime/cell/inspection.ts';
import type { NodeParts } from '../parts.ts';
import { inspectCells } from './gauges.ts';

const KEPT_FILES = 20;

/** A profile grows for as long as it runs. */
const MAX_PROFILE_MS = 10 * 60_000;

export class DebugDumps {
  readonly #parts: NodeParts;
  #profile: { end: () => Promise<string>; limit: NodeJS.Timeout } | undefined;
  #done = Promise.resolve();

  constructor(parts: NodeParts) {
    this.#parts = parts;
    parts.lifetime.onStop(() => this.#enqueue(() => this.#endProfile()));
  }

  /** Writes a dump, and starts or ends the profile. The dump's own work is kept out of the profile. */
  toggle(): Promise<void> {
    return this.#enqueue(async () => {
      const wasProfiling = this.#profile !== undefined;
      await this.#endProfile();
      await this.#dump();
      if (!wasProfiling) await this.#startProfile();
    });
  }

  #enqueue(step: () => Promise<void>): Promise<void> {
    return (this.#done = this.#done.then(step).catch((error: unknown) => {
      this.#parts.log.error({ reason: messageOf(error) }, 'A dump or a profile could not be written.');
    }));
  }

  async #dump(): Promise<void> {
    const { runtime, self } = this.#parts;
    const owned = runtime.cells;
    const cells = await inspectCells(runtime, dumpOf);
    const silent = owned.filter((cell) => !cells.has(cell));

    const dump = { format: 1, node: self.node, cells: [...cells.values()], silent };
    await this.#write('actors.json', JSON.stringify(dump), "The actors' state is written.");
  }

  async #startProfile(): Promise<void> {
    const limit = setTimeout(() => void this.#enqueue(() => this.#endProfile()), MAX_PROFILE_MS).unref();
    this.#profile = { end: await startProfile(), limit };
    this.#parts.log.info('A CPU profile is being taken. Another SIGUSR2 ends it.');
  }

  async #endProfile(): Promise<void> {
    const profile = this.#profile;
    if (!profile) return;

    this.#profile = undefined;
    clearTimeout(profile.limit);
    await this.#write('main.cpuprofile', await profile.end(), 'The CPU profile is written.');
  }

  async #write(name: string, text: string, message: string): Promise<void> {
    const folder = join(this.#parts.site.scheduler.stateDir, 'dumps');
    const file = join(folder, `${new Date().toISOString().replaceAll(':', '-')}-${name}`);
    await mkdir(folder, { recursive: true, mode: 0o700 });
    await writeFile(file, text, { mode: 0o600 });

    const ours = (await readdir(folder)).filter((each) =>
      /^\d{4}-.*Z-(actors\.json|main\.cpuprofile)$/.test(each),
    );
    for (const old of ours.sort().slice(0, -KEPT_FILES)) await rm(join(folder, old));
    this.#parts.log.info({ file }, message);
  }
}
