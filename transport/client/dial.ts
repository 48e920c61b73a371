import { readFileSync } from 'node:fs';
import { connect, credsAuthenticator, type ConnectionOptions, type NatsConnection } from 'nats';

import { codeOf, messageOf, UserError } from '../../model/faults/errors.ts';

export interface DialSettings {
  /** The servers' URLs, which may hold `user:password@` or `token@`. */
  readonly servers: readonly string[];
  /** This setting and those below it are paths of files. */
  readonly tlsCa?: string;
  readonly tlsCert?: string;
  readonly tlsKey?: string;
  readonly credentials?: string;
}

export async function dial(settings: DialSettings, isExecutor: boolean): Promise<NatsConnection> {
  const urls = settings.servers.map(parseServer);
  const hosts = urls.map(({ host }) => host);
  const security = { ...tlsOf(settings, urls), ...credentialsOf(settings, urls) };

  try {
    return await connect({
      servers: hosts,
      name: 'sluice',
      maxReconnectAttempts: -1,
      reconnectTimeWait: 250,
      // A server that is frozen or cut off is abandoned after three pings.
      pingInterval: 2000,
      timeout: 5000,
      // A server that is starting may refuse a good credential, and the library would then give up for good.
      ignoreAuthErrorAbort: true,
      // The library would otherwise capture a stack trace for every request.
      noAsyncTraces: true,
      // With its own prefix, an executor's credential need not let it read the replies to other nodes.
      ...(isExecutor && { inboxPrefix: '_EXECUTOR' }),
      ...security,
    });
  } catch (error) {
    throw new UserError(
      `Cannot connect to NATS at ${hosts.join(', ')}: ${messageOf(error)}. ` +
        'Start it and check the settings under [nats], or remove them to use the embedded server.',
    );
  }
}

/** Connects once, and gives the server's version. It makes no streams. */
export async function probeServers(settings: DialSettings): Promise<string> {
  const connection = await dial(settings, false);
  const { info } = connection;
  await connection.close();

  if (info?.jetstream) return info.version;
  throw new UserError('The NATS server runs without JetStream. Add a jetstream block to its configuration.');
}

function parseServer(server: string): URL {
  const url = URL.parse(server.includes('://') ? server : `nats://${server}`);
  if (url?.host) return url;
  // The text is not repeated, since it may hold a password.
  throw new UserError('An entry of [nats] servers is not an address. Write it as nats://HOST:PORT.');
}

function tlsOf({ tlsCa, tlsCert, tlsKey }: DialSettings, urls: readonly URL[]): ConnectionOptions {
  if (!(tlsCa ?? tlsCert) && !urls.some(({ protocol }) => protocol === 'tls:')) return {};
  return {
    tls: {
      ca: tlsCa && read('tls_ca', tlsCa),
      cert: tlsCert && read('tls_cert', tlsCert),
      key: tlsKey && read('tls_key', tlsKey),
    },
  };
}

function credentialsOf({ credentials }: DialSettings, urls: readonly URL[]): ConnectionOptions {
  if (credentials)
    return { authenticator: credsAuthenticator(Buffer.from(read('credentials', credentials))) };

  const url = urls.find(({ username }) => username !== '');
  if (!url) return {};

  const user = decodeURIComponent(url.username);
  return url.password ? { user, pass: decodeURIComponent(url.password) } : { token: user };
}

function read(setting: string, path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch (error) {
    const cause = codeOf(error) ?? messageOf(error);
    throw new UserError(`Cannot read ${path} (${cause}). Correct [nats] ${setting}.`);
  }
}
