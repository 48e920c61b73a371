/** Reads `[gearman]` and `[gearman_server]`. */
import { resolve } from 'node:path';
import { z } from 'zod';
import type { BackendSections } from '../../config/site/backends.ts';
import type { Section } from '../../config/site/section.ts';
import { hostIn } from '../../config/site/settings.ts';

const DEFAULT_PORT = 4730;
const LOOPBACK = '127.0.0.1';

/** Each value is the path of a file. */
export interface GearmanTls {
  readonly ca: string;
  readonly cert: string;
  readonly key: string;
}

export interface GearmanAddress {
  readonly host: string;
  readonly port: number;
  readonly tls?: GearmanTls;
}

export interface GearmanSettings extends GearmanAddress {
  /** Where the built-in server listens, if it is to start. */
  readonly server?: GearmanAddress;
  readonly checksRegistration: boolean;
  /** How long after connecting a function may still be unknown, since workers too take a while to return. */
  readonly registrationWaitMs: number;
  readonly python: string;
  /** The files of parameter functions. A v2 layout names its own. */
  readonly includes: readonly string[];
  readonly zuulUrl?: string;
  readonly urlPattern?: string;
}

export function readSettings(file: BackendSections): GearmanSettings | undefined {
  const { merger, zuul, folder } = file;
  const [client, server] = [file.open('gearman'), file.open('gearman_server')];
  const [host, port] = [hostIn(client, 'server'), client.integer('port', 1, 65_535)];
  const own = {
    // Whoever reaches the port can run any job, so it is not opened to others unasked.
    host: hostIn(server, 'listen_address') ?? LOOPBACK,
    port: server.integer('port', 1, 65_535) ?? port ?? DEFAULT_PORT,
    tls: readTls(server),
  };
  const starts = server.flag('start') ?? false;

  if (host === undefined && !starts) {
    if (zuul) throw client.missing('server', LOOPBACK);
    return undefined;
  }

  const url = z.url({ protocol: /^(https?|git|ssh|file)$/ });
  return {
    host: host ?? LOOPBACK,
    port: port ?? own.port,
    tls: readTls(client),
    server: starts ? own : undefined,
    checksRegistration: client.flag('check_job_registration') ?? true,
    registrationWaitMs: 1000 * (client.integer('registration_wait', 0, 3600) ?? 30),
    python: client.text('python') ?? 'python3',
    includes: (client.text('includes')?.split(':') ?? []).map((path) => resolve(folder, path)),
    zuulUrl: merger
      .parsed('zuul_url', url, 'an address such as http://ci.example.org/p')
      ?.replace(/\/+$/, ''),
    urlPattern: client.text('url_pattern') ?? zuul?.text('url_pattern'),
  };
}

function readTls(section: Section): GearmanTls | undefined {
  const [ca, cert, key] = [section.path('ssl_ca'), section.path('ssl_cert'), section.path('ssl_key')];
  if (ca && cert && key) return { ca, cert, key };
  if (!ca && !cert && !key) return undefined;

  const missing = ca ? (cert ? 'ssl_key' : 'ssl_cert') : 'ssl_ca';
  throw section.missing(missing, 'FILE, since TLS takes ssl_ca, ssl_cert and ssl_key');
}
