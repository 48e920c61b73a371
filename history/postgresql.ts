/** Connects to PostgreSQL, with the meanings that libpq gives to the options of the address. */
import { readFileSync } from 'node:fs';
import { checkServerIdentity, type ConnectionOptions } from 'node:tls';
import { CompiledQuery, PostgresDialect, PostgresDriver, type Dialect } from 'kysely';
import pg from 'pg';

import { UserError } from '../model/faults/errors.ts';
import { CONNECT_TIMEOUT_MS, MAX_CONNECTIONS, QUERY_TIMEOUT_MS } from './limits.ts';

/** The pg package reads these options differently from libpq, so they are removed from the address that it gets. */
const TLS_OPTIONS = [
  'ssl',
  'sslmode',
  'sslrootcert',
  'sslcert',
  'sslkey',
  'sslpassword',
  'sslcrl',
  'uselibpqcompat',
];

type Options = Partial<Record<string, string>>;

/** Lists the ways to connect, in the order in which to try them. */
export function postgresqlDialects(address: string): (() => Dialect)[] {
  const url = new URL(address);
  const options = Object.fromEntries(url.searchParams);
  for (const name of TLS_OPTIONS) url.searchParams.delete(name);

  const host = options.host ?? decodeURIComponent(url.hostname).replace(/^\[(.*)\]$/, '$1');
  const attempts = host.startsWith('/') ? [false as const] : tlsAttemptsOf(options, host);
  return attempts.map((ssl) => () => poolerSafeDialect(poolOf(url.href, ssl)));
}

function tlsAttemptsOf(options: Options, host: string): (ConnectionOptions | false)[] {
  const read = (file: string | undefined) => (file === undefined ? undefined : readFileSync(file, 'utf8'));
  const mode = modeOf(options);
  if (mode === 'disable') return [false];

  const ca = options.sslrootcert === 'system' ? undefined : read(options.sslrootcert);
  const files = {
    ca,
    cert: read(options.sslcert),
    key: read(options.sslkey),
    crl: read(options.sslcrl),
    passphrase: options.sslpassword,
  };

  const unverified = { ...files, rejectUnauthorized: false };
  const byAuthority = { ...files, checkServerIdentity: () => undefined };
  const byName: ConnectionOptions = {
    ...files,
    checkServerIdentity: (_, cert) => checkServerIdentity(host, cert),
  };
  const required = ca === undefined ? unverified : byAuthority;

  switch (mode) {
    case 'allow':
      return [false, required];
    case 'prefer':
      return [required, false];
    case 'require':
      return [required];
    case 'no-verify':
      return [unverified];
    case 'verify-ca':
      // Anybody can get a certificate from a public authority, so without a private one the name is checked too.
      return [ca === undefined ? byName : byAuthority];
    case 'verify-full':
      return [byName];
    default:
      throw new UserError(
        `The sslmode "${mode}" is unknown. Use disable, allow, prefer, require, verify-ca or verify-full.`,
      );
  }
}

/** An address that names a certificate never falls back to plain text, unless its `sslmode` says so. */
function modeOf({ sslmode, ssl, sslrootcert, sslcert }: Options): string {
  if (sslmode !== undefined) return sslmode;
  if (ssl === '0' || ssl === 'false') return 'disable';
  if (ssl === 'no-verify') return ssl;
  if (ssl !== undefined || sslrootcert === 'system') return 'verify-full';
  return process.env.PGSSLMODE ?? ((sslrootcert ?? sslcert) === undefined ? 'prefer' : 'require');
}

function poolOf(connectionString: string, ssl: ConnectionOptions | false): pg.Pool {
  const types = new pg.TypeOverrides();
  types.setTypeParser(pg.types.builtins.INT8, Number);

  const pool = new pg.Pool({
    connectionString,
    ssl,
    types,
    max: MAX_CONNECTIONS,
    connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
    query_timeout: QUERY_TIMEOUT_MS,
    keepAlive: true,
  });

  // A lost connection fails its next query, and the error is handled there.
  pool.on('error', () => undefined).on('connect', (client) => client.on('error', () => undefined));
  return pool;
}

/**
 * A node that hangs in a transaction must not keep other nodes from writing. The timeout is set in each transaction,
 * because PgBouncer refuses it at start-up and passes a connection's settings on to other clients.
 */
class PoolerSafeDriver extends PostgresDriver {
  override async beginTransaction(...[connection, settings]: Parameters<PostgresDriver['beginTransaction']>) {
    const limit = CompiledQuery.raw(`set local idle_in_transaction_session_timeout = ${QUERY_TIMEOUT_MS}`);
    await super.beginTransaction(connection, settings);
    await connection.executeQuery(limit);
  }
}

function poolerSafeDialect(pool: pg.Pool): Dialect {
  return Object.assign(new PostgresDialect({ pool }), { createDriver: () => new PoolerSafeDriver({ pool }) });
}
