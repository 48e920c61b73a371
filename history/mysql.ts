/** Connects to MySQL or MariaDB, with the options that Zuul's drivers take in the address. */
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { connect, isIP, type Socket } from 'node:net';
import { join } from 'node:path';
import { MysqlDialect, type Dialect } from 'kysely';
import { createPool, type SslOptions } from 'mysql2';

import { UserError } from '../model/faults/errors.ts';
import { CONNECT_TIMEOUT_MS, MAX_CONNECTIONS } from './limits.ts';

const DEFAULT_PORT = 3306;

const TLS_OPTIONS = [
  'ssl',
  'ssl_mode',
  'ssl_disabled',
  'ssl_verify_cert',
  'ssl_verify_identity',
  'ssl_check_hostname',
  'ssl_ca',
  'ssl_capath',
  'ssl_cert',
  'ssl_key',
  'ssl_key_password',
  'ssl_cipher',
];

type Options = Partial<Record<string, string>>;

/** Lists the ways to connect, in the order in which to try them. */
export function mysqlDialects(address: string): (() => Dialect)[] {
  const url = new URL(address);
  const options: Options = Object.fromEntries(
    [...url.searchParams].map(([name, value]) => [name.replaceAll('-', '_'), value]),
  );
  url.search = '';

  const stray = Object.keys(options).find((name) => /^(ssl|tls)/i.test(name) && !TLS_OPTIONS.includes(name));
  if (stray !== undefined)
    throw new UserError(`The option "${stray}" is unknown. Those for TLS are ${TLS_OPTIONS.join(', ')}.`);

  return tlsAttemptsOf(options).map((ssl) => () => {
    const pool = createPool({
      uri: url.href,
      socketPath: options.unix_socket,
      ssl,
      ...(ssl?.verifyIdentity && options.unix_socket === undefined && { stream: () => socketWithHost(url) }),
      charset: 'utf8mb4',
      connectionLimit: MAX_CONNECTIONS,
      connectTimeout: CONNECT_TIMEOUT_MS,
      enableKeepAlive: true,
    });
    return new MysqlDialect({ pool });
  });
}

function tlsAttemptsOf(options: Options): (SslOptions | undefined)[] {
  const mode = modeOf(options);
  if (mode === 'DISABLED') return [undefined];

  const read = (file: string | undefined) => (file === undefined ? undefined : readFileSync(file, 'utf8'));
  const authorities = [options.ssl_ca ?? [], filesIn(options.ssl_capath)].flat();
  const ssl = {
    ca: authorities.length > 0 ? authorities.map((file) => readFileSync(file, 'utf8')) : undefined,
    cert: read(options.ssl_cert),
    // One file may hold both the certificate and its key.
    key: read(options.ssl_key ?? options.ssl_cert),
    passphrase: options.ssl_key_password,
    ciphers: options.ssl_cipher,
    rejectUnauthorized: mode.startsWith('VERIFY'),
    verifyIdentity: mode === 'VERIFY_IDENTITY',
  };

  if (mode === 'PREFERRED') return [ssl, undefined];
  if (['REQUIRED', 'VERIFY_CA', 'VERIFY_IDENTITY'].includes(mode)) return [ssl];
  throw new UserError(
    `The ssl_mode "${mode}" is unknown. Use DISABLED, PREFERRED, REQUIRED, VERIFY_CA or VERIFY_IDENTITY.`,
  );
}

/** Gives the MySQL `ssl_mode` that the options amount to. */
function modeOf(options: Options): string {
  const flag = (name: string) => {
    const value = options[name];
    return value === undefined ? undefined : !/^(false|no|off|none|0|)$/i.test(value);
  };

  if (options.ssl_mode !== undefined) return options.ssl_mode.toUpperCase();
  if (flag('ssl_disabled') === true || flag('ssl') === false) return 'DISABLED';
  if (flag('ssl_verify_identity') === true || flag('ssl_check_hostname') === true) return 'VERIFY_IDENTITY';
  if (flag('ssl_verify_cert') ?? (options.ssl_ca ?? options.ssl_capath) !== undefined) return 'VERIFY_CA';

  if (TLS_OPTIONS.some((name) => name !== 'ssl_disabled' && name in options)) return 'REQUIRED';
  return options.unix_socket === undefined ? 'PREFERRED' : 'DISABLED';
}

function filesIn(folder: string | undefined): string[] {
  const paths = folder === undefined ? [] : readdirSync(folder).map((name) => join(folder, name));
  return paths.filter((path) => statSync(path).isFile());
}

/** Opens a socket that knows its host. For an IP address, mysql2 would check the certificate against `localhost`. */
function socketWithHost({ hostname, port }: URL): Socket {
  const host = hostname.replace(/^\[(.*)\]$/, '$1');
  const socket = connect({ host, port: Number(port || DEFAULT_PORT), keepAlive: true, noDelay: true });
  return isIP(host) ? Object.assign(socket, { _host: host }) : socket;
}
