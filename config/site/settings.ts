/** Reads the sections that have fixed names. */
import { availableParallelism } from 'node:os';
import { join, resolve } from 'node:path';
import { z } from 'zod';
import type { Section } from './section.ts';
import type { ExecutorSettings, NatsSection, SchedulerSettings, WebSettings } from './site.ts';

const DEFAULT_PORT = 9000;
const V2_DEFAULT_PORT = 8001;

/** JetStream keeps no more replicas than this. */
const MAX_REPLICAS = 5;
const MAX_BUILDS = 10_000;

export function readScheduler(section: Section, folder: string): SchedulerSettings {
  return {
    tenantConfig: readTenantConfig(section),
    stateDir: section.path('state_dir') ?? join(folder, 'state'),
    defaultAnsibleVersion: section.text('default_ansible_version'),
    relativePriority: section.flag('relative_priority') ?? false,
  };
}

/** Reads `[zuul]`, the section that a site of Zuul v2 has in place of `[scheduler]`. */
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

function readTenantConfig(section: Section): SchedulerSettings['tenantConfig'] {
  const file = section.path('tenant_config');
  const script = section.path('tenant_config_script');

  if (file && script) {
    throw section.error(
      'tenant_config_script',
      '"tenant_config" and "tenant_config_script" are both set. Remove one of the two.',
    );
  }
  if (script) return { kind: 'script', path: script };
  if (file) return { kind: 'file', path: file };
  throw section.missing('tenant_config', 'main.yaml');
}

export function readExecutor(section: Section): ExecutorSettings {
  return {
    executionWrapper: section.choice('execution_wrapper', ['bubblewrap', 'nullwrap']) ?? 'bubblewrap',
    // Jobs spend much of their time waiting, so a processor can carry more than one.
    maxBuilds: section.integer('max_builds', 1, MAX_BUILDS) ?? Math.max(4, 2 * availableParallelism()),
    hostname: section.text('hostname'),
    zone: section.text('zone'),
    allowsUnzoned: section.flag('allow_unzoned') ?? false,
    stopsGracefully: section.choice('sigterm_method', ['stop', 'graceful']) === 'graceful',
    governors: {
      loadMultiplier: decimal(section, 'load_multiplier', 1000),
      minMemoryPercent: decimal(section, 'min_avail_mem', 100),
      minDiskPercent: decimal(section, 'min_avail_hdd', 100),
    },
  };
}

export function readWeb(section: Section, isV2: boolean): WebSettings {
  const root = z.url({ protocol: /^https?$/ }).regex(/^\S+$/);

  return {
    listenAddress: hostIn(section, 'listen_address') ?? '127.0.0.1',
    port: section.integer('port', 0, 65_535) ?? (isV2 ? V2_DEFAULT_PORT : DEFAULT_PORT),
    root: section.parsed('root', root, 'an address such as https://ci.example.org')?.replace(/\/+$/, ''),
  };
}

export function readNats(section: Section, folder: string): NatsSection {
  const { tlsCert, tlsKey } = readTlsPair(section);
  const urls = z
    .string()
    .transform((text) => text.split(/[\s,]+/).filter(Boolean))
    .pipe(z.array(z.url({ protocol: /^https?$/ })));
  return {
    servers: readServers(section),
    replicas: section.integer('replicas', 1, MAX_REPLICAS) ?? 1,
    serverBinary: section.path('server_binary'),
    tlsCa: section.path('tls_ca'),
    tlsCert,
    tlsKey,
    credentials: section.path('credentials'),
    monitorUrls: section
      .parsed('monitor_urls', urls, 'addresses such as http://nats-1:8222')
      ?.map((url) => url.replace(/\/+$/, '')),
    blobFolders: section
      .text('blob_folders')
      ?.split(':')
      .filter(Boolean)
      .map((path) => resolve(folder, path)),
  };
}

export function readTlsPair(section: Section): Pick<NatsSection, 'tlsCert' | 'tlsKey'> {
  const [tlsCert, tlsKey] = [section.path('tls_cert'), section.path('tls_key')];
  if (tlsCert && !tlsKey) throw section.missing('tls_key', 'node.key');
  if (tlsKey && !tlsCert) throw section.missing('tls_cert', 'node.pem');
  return { tlsCert, tlsKey };
}

function readServers(section: Section): string[] {
  const servers = (section.verbatim('servers') ?? '').split(/[\s,]+/).filter(Boolean);

  const wrong = servers.findIndex((server) => !isServerAddress(server));
  if (wrong < 0) return servers;

  // An address may hold a password, so the message counts and does not quote.
  throw section.error(
    'servers',
    `Entry ${wrong + 1} of "servers" is not an address. Write nats://host:4222, with commas between servers.`,
  );
}

function isServerAddress(server: string): boolean {
  const url = URL.parse(server.includes('://') ? server : `nats://${server}`);
  return url !== null && ['nats:', 'tls:'].includes(url.protocol) && /^[\w.-]+$|^\[.+\]$/.test(url.hostname);
}

export const host = z.union([z.ipv4(), z.ipv6(), z.hostname()]);

export function hostIn(section: Section, key: string): string | undefined {
  return section.parsed(key, host, 'an IP address or a hostname, with no port');
}

function decimal(section: Section, key: string, max: number): number | undefined {
  return section.parsed(key, z.coerce.number().min(0).max(max), `a number from 0 to ${max}`);
}
