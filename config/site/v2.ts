/** The sections of Zuul v2: `[zuul]`, `[webapp]`, `[gearman]` and `[gearman_server]`. */
import { join, resolve } from 'node:path';
import { z } from 'zod';
import type { GearmanSettings, GearmanTls } from '../../model/gearman.ts';
import type { Section } from './section.ts';
import { hostIn } from './settings.ts';
import type { SchedulerSettings } from './site.ts';

export const V2_WEB_PORT = 8001;

const GEARMAN_PORT = 4730;
const LOOPBACK = '127.0.0.1';

export function readV2Scheduler(section: Section, folder: string): SchedulerSettings {
  const path = section.requiredPath('layout_config', 'layout.yaml');
  const v2 = {
    statusUrl: section.text('status_url'),
    reportsTimes: section.flag('report_times') ?? true,
    namesJobs: section.flag('job_name_in_report') ?? false,
  };
  const stateDir = section.path('state_dir') ?? join(folder, 'state');
  return { tenantConfig: { kind: 'file', path, v2 }, stateDir, relativePriority: false };
}

export interface GearmanSections {
  readonly client: Section;
  readonly server: Section;
  readonly merger: Section;
  /** Of a v2 site. */
  readonly zuul: Section | undefined;
}

export function readGearman(
  { client, server, merger, zuul }: GearmanSections,
  folder: string,
): GearmanSettings | undefined {
  const [host, port] = [hostIn(client, 'server'), client.integer('port', 1, 65_535)];
  const own = {
    // Whoever reaches the port can run any job, so it is not opened to others unasked.
    host: hostIn(server, 'listen_address') ?? LOOPBACK,
    port: server.integer('port', 1, 65_535) ?? port ?? GEARMAN_PORT,
    tls: readTls(server),
  };
  const starts = server.flag('start') ?? false;

  if (host === undefined && !starts) {
    if (zuul) throw client.missing('server', LOOPBACK);
    return undefined;
  }

  const url = z.url({ protocol: /^(https?|git|ssh|file)$/ });
  return {
    ...{
      host: host ?? LOOPBACK,
      port: port ?? own.port,
      tls: readTls(client),
      server: starts ? own : undefined,
    },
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
  throw section.missing(
    ca ? (cert ? 'ssl_key' : 'ssl_cert') : 'ssl_ca',
    'FILE, since TLS takes ssl_ca, ssl_cert and ssl_key',
  );
}
