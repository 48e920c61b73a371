import { sql, type RawBuilder } from 'kysely';

import type { HistoryReader } from '../model/builds/history.ts';
import type { DatabaseAddress } from '../model/site/database.ts';
import { openDatabase } from './connect.ts';
import { asError, damaged, isDamage } from './errors.ts';
import { findBuilds, findBuildsets } from './read.ts';
import type { Database } from './tables.ts';
import { append, positionIn, pruneSome, type StreamEntry } from './write.ts';

/** With no more builds than this, any index is fast enough, so SQLite's statistics are not refreshed. */
const FEW_BUILDS = 1000;

export interface HistoryStore extends HistoryReader {
  positionIn(stream: string): Promise<number>;
  append(stream: string, entries: readonly StreamEntry[], after?: number): Promise<void>;
  pruneSome(beforeMs: number): Promise<boolean>;
  /** Refreshes the statistics by which the database chooses indexes. */
  analyze(): Promise<void>;
  close(): Promise<void>;
}

/** The store connects when it is first used, and tries again on each use until it has connected. */
export function historyStore(address: DatabaseAddress): HistoryStore {
  let opened: Promise<Database> | undefined;

  const open = (): Promise<Database> =>
    (opened ??= openDatabase(address).catch((error: unknown) => {
      opened = undefined;
      throw error;
    }));

  async function use<Result>(work: (database: Database) => Promise<Result>): Promise<Result> {
    const opening = open();
    try {
      return await work(await opening);
    } catch (error) {
      if (address.kind !== 'sqlite' || !isDamage(error)) throw asError(error);

      // A damaged file is reopened on each use, so that history recovers as soon as the file is replaced.
      if (opened === opening) opened = undefined;
      await opening.then((database) => database.destroy()).catch(() => undefined);
      throw damaged(address.path, error);
    }
  }

  return {
    positionIn: (stream) => use((database) => positionIn(database, stream)),
    append: (stream, entries, after = 0) => use((database) => append(database, stream, entries, after)),
    pruneSome: (beforeMs) => use((database) => pruneSome(database, beforeMs)),
    builds: (filter) => use((database) => findBuilds(database, filter)),
    buildsets: (filter) => use((database) => findBuildsets(database, filter)),

    async analyze() {
      // PostgreSQL and MySQL do this by themselves.
      if (address.kind === 'sqlite') await use(analyzeIfGrown);
    },

    async close() {
      await (await opened?.catch(() => undefined))?.destroy();
    },
  };
}

/** Analyzing reads every index, so it is done only when the number of builds has doubled. */
async function analyzeIfGrown(database: Database): Promise<void> {
  const numberOf = async (query: RawBuilder<{ number: number | null }>) =>
    (await query.execute(database)).rows[0]?.number ?? 0;

  // This creates the table of statistics if it does not exist yet.
  await sql`analyze sluice_position`.execute(database);
  const known = await numberOf(
    sql`select cast(stat as integer) as number from sqlite_stat1 where tbl = 'sluice_builds'`,
  );
  const count = await numberOf(
    sql`select (select max(id) from sluice_builds) - (select min(id) from sluice_builds) as number`,
  );
  if (count > Math.max(FEW_BUILDS, 2 * known)) await sql`analyze`.execute(database);
}
