/** The options of a `dburi` that was written for Zuul, against real servers. */
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, copyFileSync, mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { sql } from 'kysely';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { openDatabase, pingDatabase } from '../../../history/connect.ts';
import { historySuite } from '../../history/suite.ts';
import { until } from '../../support/wait.ts';
import { freePort } from '../peers.ts';
import { installServer, USER } from './databases.ts';

const folder = mkdtempSync(join(tmpdir(), 'sluice-certificates-'));
const file = (name: string) => join(folder, name);

/** The server's certificate is for 127.0.0.1 alone, so `localhost` is the same server under a wrong name. */
beforeAll(() => {
  const certify = (name: string, ...more: string[]) => {
    const key = [
      '-newkey',
      'ec',
      '-pkeyopt',
      'ec_paramgen_curve:prime256v1',
      '-nodes',
      '-keyout',
      `${name}.key`,
    ];
    execFileSync(
      'openssl',
      ['req', '-x509', ...key, '-subj', `/CN=${name}`, '-out', `${name}.pem`, ...more],
      { cwd: folder, stdio: 'pipe' },
    );
  };
  certify('ca');
  certify('stranger');
  certify('server', '-CA', 'ca.pem', '-CAkey', 'ca.key', '-addext', 'subjectAltName=IP:127.0.0.1');
  mkdirSync(file('authorities'));
  copyFileSync(file('ca.pem'), file('authorities/ca.pem'));

  if (USER.uid) for (const name of ['.', ...readdirSync(folder)]) chownSync(file(name), USER.uid, USER.gid);
});
afterAll(() => rmSync(folder, { recursive: true }));

const KINDS = {
  PostgreSQL: {
    tls: [
      '-c',
      'ssl=on',
      '-c',
      `ssl_cert_file=${file('server.pem')}`,
      '-c',
      `ssl_key_file=${file('server.key')}`,
    ],
    isEncrypted: sql`select ssl as "Value" from pg_stat_ssl where pid = pg_backend_pid()`,
    cases: [
      ['', 'TLS', 'plain'],
      ['sslmode=disable', 'plain', 'plain'],
      ['sslmode=allow', 'plain', 'plain'],
      ['sslmode=prefer', 'TLS', 'plain'],
      ['sslmode=require', 'TLS', 'refused'],
      ['sslmode=require&sslrootcert=@stranger.pem', 'refused', 'refused'],
      ['sslmode=verify-ca&sslrootcert=@ca.pem by name', 'TLS', 'refused'],
      ['sslmode=verify-full&sslrootcert=@ca.pem by name', 'refused', 'refused'],
      ['sslmode=verify-full&sslrootcert=@ca.pem', 'TLS', 'refused'],
      ['sslmode=verify-full', 'refused', 'refused'],
      ['sslmode=requier', 'refused', 'refused'],
    ],
  },
  MariaDB: {
    tls: [`--ssl-cert=${file('server.pem')}`, `--ssl-key=${file('server.key')}`],
    isEncrypted: sql`show status like 'Ssl_cipher'`,
    cases: [
      ['', 'TLS', 'plain'],
      ['ssl_disabled=true', 'plain', 'plain'],
      ['ssl=true', 'TLS', 'refused'],
      ['ssl_mode=REQUIRED', 'TLS', 'refused'],
      ['ssl_check_hostname=false', 'TLS', 'refused'],
      ['ssl_verify_cert=true', 'refused', 'refused'],
      ['ssl_ca=@stranger.pem', 'refused', 'refused'],
      ['ssl_ca=@stranger.pem&ssl_verify_cert=false', 'TLS', 'refused'],
      ['ssl_capath=@authorities by name', 'TLS', 'refused'],
      ['ssl_ca=@ca.pem&ssl_verify_identity=true by name', 'refused', 'refused'],
      ['ssl_ca=@ca.pem&ssl_verify_identity=true', 'TLS', 'refused'],
      ['sslmode=require', 'refused', 'refused'],
    ],
  },
};

describe.each(Object.keys(KINDS))('%s', (name) => {
  const { tls, isEncrypted, cases } = KINDS[name];
  const args: string[] = [];
  let server, address;

  beforeAll(async () => {
    server = await installServer(name, until, args);
    await server.start();
    address = server.create();
  });
  afterAll(() => server?.remove());

  async function connectWith(options: string): Promise<string> {
    const [query, byName] = options.replaceAll('@', `${folder}/`).split(' by ');
    const url = `${byName ? address.url.replace('127.0.0.1', 'localhost') : address.url}?${query}`;

    const database = await openDatabase({ ...address, url }).catch(() => undefined);
    if (!database) return 'refused';
    const { rows } = await isEncrypted.execute(database).finally(() => database.destroy());
    return rows[0].Value ? 'TLS' : 'plain';
  }

  test('each option means what it does to Zuul, on a server with TLS and on one without', async () => {
    const without = [];
    for (const [options] of cases) without.push(await connectWith(options));

    await server.stop();
    args.push(...tls);
    await server.start();

    const found = [];
    for (const [index, [options]] of cases.entries())
      found.push([options, await connectWith(options), without[index]]);
    expect(found).toEqual(cases);
  });
});

describe('history through PgBouncer, pooling transactions', () => {
  let server, bouncer, root;

  beforeAll(async () => {
    server = await installServer('PostgreSQL');
    await server.start();

    const [port, { url }] = [await freePort(), server.create()];
    const settings = [
      `listen_port=${port}`,
      'listen_addr=127.0.0.1',
      'unix_socket_dir=',
      'auth_type=any',
      'pool_mode=transaction',
    ];
    const databases = `*=host=127.0.0.1 port=${new URL(url).port} user=sluice`;
    writeFileSync(
      file('pgbouncer.ini'),
      ['[databases]', databases, '[pgbouncer]', ...settings, ''].join('\n'),
    );

    bouncer = spawn('/usr/sbin/pgbouncer', [file('pgbouncer.ini')], { ...USER, stdio: 'ignore' });
    root = `postgresql://sluice@127.0.0.1:${port}`;
    await until(() =>
      pingDatabase({ kind: 'postgresql', url: `${root}/postgres` }).then(
        () => true,
        () => false,
      ),
    );
  });
  afterAll(async () => {
    if (bouncer?.kill('SIGKILL')) await once(bouncer, 'exit');
    await server?.remove();
  });

  const create = () => ({ kind: 'postgresql', url: root + new URL(server.create().url).pathname }) as const;
  historySuite(create);

  test('a transaction has its time limit, and leaves none to the next client', async () => {
    const database = await openDatabase(create());
    const limit = sql`select current_setting('idle_in_transaction_session_timeout') as value`;

    expect((await database.transaction().execute((one) => limit.execute(one))).rows).toEqual([
      { value: '1min' },
    ]);
    expect((await limit.execute(database)).rows).toEqual([{ value: '0' }]);
    await database.destroy();
  });
});
