/** Opens a SQLite, PostgreSQL or MySQL database. Only the driver that is needed is loaded. */
import { mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { Kysely, sql, SqliteDialect, type Dialect } from 'kysely';

import { messageOf } from '../model/faults/errors.ts';
import type { DatabaseAddress } from '../model/site/database.ts';
import { CONNECT_TIMEOUT_MS } from './limits.ts';
import { migrate } from './migrations.ts';
import type { Database, HistoryTables } from './tables.ts';

export async function openDatabase(address: DatabaseAddress): Promise<Database> {
  const database = await connect(address);

  try {
    await migrate(database, address.kind);
    return database;
  } catch (error) {
    await database.destroy();
    throw error;
  }
}

/** Rejects unless the server answers a query. The tables are left untouched. */
export async function pingDatabase(address: DatabaseAddress): Promise<void> {
  await (await connect(address)).destroy();
}

/** Tries each way to connect in turn, because some addresses allow a connection both with and without TLS. */
async function connect(address: DatabaseAddress): Promise<Database> {
  const errors: unknown[] = [];

  for (const makeDialect of await dialectsOf(address)) {
    const database = new Kysely<HistoryTables>({ dialect: makeDialect() });
    try {
      await sql`select 1`.execute(database);
      return database;
    } catch (error) {
      errors.push(error);
      await database.destroy();
    }
  }

  const reasons = new Set(errors.map(messageOf));
  if (reasons.size === 1) throw errors[0];
  throw new Error([...reasons].join('; and then: '), { cause: errors.at(-1) });
}

async function dialectsOf(address: DatabaseAddress): Promise<(() => Dialect)[]> {
  switch (address.kind) {
    case 'sqlite':
      return [await sqlite(address.path)];
    case 'postgresql':
      return (await import('./postgresql.ts')).postgresqlDialects(address.url);
    case 'mysql':
      return (await import('./mysql.ts')).mysqlDialects(address.url);
  }
}

async function sqlite(path: string): Promise<() => Dialect> {
  const { default: Sqlite } = await import('libsql');
  mkdirSync(dirname(path), { recursive: true });

  const database = new Sqlite(path);
  try {
    // Whatever a power cut loses here is still in the stream, so commits need not be synced.
    database.exec(
      `pragma busy_timeout = ${CONNECT_TIMEOUT_MS}; pragma journal_mode = wal; pragma synchronous = normal`,
    );
    database.exec('pragma case_sensitive_like = on');
  } catch (error) {
    database.close();
    throw error;
  }
  return () => new SqliteDialect({ database });
}
