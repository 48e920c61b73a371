/** Opens one of the three kinds of database. Only the driver that is needed is loaded. */
import { mkdirSync, readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { Kysely, MysqlDialect, PostgresDialect, sql, SqliteDialect, type Dialect } from 'kysely';

import type { DatabaseAddress } from '../model/database.ts';
import { migrate } from './migrations.ts';
import type { Database, Tables } from './tables.ts';

const MAX_CONNECTIONS = 4;
const CONNECT_TIMEOUT_MS = 5000;
const QUERY_TIMEOUT_MS = 60_000;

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

/** Rejects unless the server takes a query. It leaves the tables as they are. */
export async function pingDatabase(address: DatabaseAddress): Promise<void> {
  const database = await connect(address);
  await sql`select 1`.execute(database).finally(() => database.destroy());
}

async function connect(address: DatabaseAddress): Promise<Database> {
  const dialect = await (address.kind === 'sqlite'
    ? sqlite(address.path)
    : { postgresql, mysql }[address.kind](address.url));
  return new Kysely<Tables>({ dialect });
}

async function sqlite(path: string): Promise<Dialect> {
  const { default: Sqlite } = await import('libsql');
  mkdirSync(dirname(path), { recursive: true });

  // What a power cut takes from it is still in the stream, so a commit need not be synced.
  const database = new Sqlite(path);
  database.exec(
    `pragma busy_timeout = ${CONNECT_TIMEOUT_MS}; pragma journal_mode = wal; pragma synchronous = normal`,
  );
  database.exec('pragma case_sensitive_like = on');
  return new SqliteDialect({ database });
}

async function postgresql(url: string): Promise<Dialect> {
  const { Pool, TypeOverrides, types: known } = (await import('pg')).default;
  const types = new TypeOverrides();
  types.setTypeParser(known.builtins.INT8, Number);

  const pool = new Pool({
    connectionString: url,
    types,
    max: MAX_CONNECTIONS,
    connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
    query_timeout: QUERY_TIMEOUT_MS,
    // A node that freezes in a transaction must not keep the others from writing.
    idle_in_transaction_session_timeout: QUERY_TIMEOUT_MS,
    keepAlive: true,
  });

  // A connection that is lost fails its next query, which is where that is handled.
  pool.on('error', () => undefined).on('connect', (client) => client.on('error', () => undefined));
  return new PostgresDialect({ pool });
}

/** It takes the options that Zuul's driver has in its URL. */
async function mysql(written: string): Promise<Dialect> {
  const { createPool } = await import('mysql2');
  const url = new URL(written);
  const options = Object.fromEntries(url.searchParams);
  const [ca, cert, key] = [options.ssl_ca, options.ssl_cert, options.ssl_key].map(
    (file) => file && readFileSync(file, 'utf8'),
  );
  url.search = '';

  const pool = createPool({
    uri: url.href,
    socketPath: options.unix_socket,
    ssl: (ca ?? cert) ? { ca, cert, key } : undefined,
    charset: 'utf8mb4',
    connectionLimit: MAX_CONNECTIONS,
    connectTimeout: CONNECT_TIMEOUT_MS,
    enableKeepAlive: true,
  });
  return new MysqlDialect({ pool });
}
