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

const DUMP_FILE = /^\d{4}-.*Z-(actors\.json|main\.cpuprofile)$/;

/** Returns a function that writes a dump, and starts or ends the profile. The profile leaves out the dump's work. */
export function debugDumper({ site, self, runtime, lifetime, log }: NodeParts): () => Promise<void> {
  let profile: { end: () => Promise<string>; limit: NodeJS.Timeout } | undefined;
  let done = Promise.resolve();

  function enqueue(step: () => Promise<void>): Promise<void> {
    return (done = done.then(step).catch((error: unknown) => {
      log.error({ reason: messageOf(error) }, 'A dump or a profile could not be written.');
    }));
  }

  async function toggle(): Promise<void> {
    const wasProfiling = profile !== undefined;
    await endProfile();
    await dumpActors();
    if (wasProfiling) return;

    const limit = setTimeout(() => void enqueue(endProfile), MAX_PROFILE_MS).unref();
    profile = { end: await startProfile(), limit };
    log.info('A CPU profile is being taken. Another SIGUSR2 ends it.');
  }

  async function dumpActors(): Promise<void> {
    const owned = runtime.cells;
    const cells = await inspectCells(runtime, dumpOf);
    const silent = owned.filter((cell) => !cells.has(cell));

    const dump = { format: 1, node: self.node, cells: [...cells.values()], silent };
    await write('actors.json', JSON.stringify(dump), "The actors' state is written.");
  }

  async function endProfile(): Promise<void> {
    if (!profile) return;

    const { end, limit } = profile;
    profile = undefined;
    clearTimeout(limit);
    await write('main.cpuprofile', await end(), 'The CPU profile is written.');
  }

  async function write(name: string, text: string, message: string): Promise<void> {
    const folder = join(site.scheduler.stateDir, 'dumps');
    const file = join(folder, `${new Date().toISOString().replaceAll(':', '-')}-${name}`);
    await mkdir(folder, { recursive: true, mode: 0o700 });
    await writeFile(file, text, { mode: 0o600 });

    const ours = (await readdir(folder)).filter((each) => DUMP_FILE.test(each));
    for (const old of ours.sort().slice(0, -KEPT_FILES)) await rm(join(folder, old));
    log.info({ file }, message);
  }

  lifetime.onStop(() => enqueue(endProfile));
  return () => enqueue(toggle);
}
