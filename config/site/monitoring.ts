/** `[statsd]`, `[tracing]`, and each role's `prometheus_port`. */
import { z } from 'zod';
import type { ProbePort, StatsdSettings, TracingSettings } from '../../model/site/monitoring.ts';
import { SiteFileError } from './problem.ts';
import type { Section } from './section.ts';
import { host, hostIn, readTlsPair } from './settings.ts';

const STATSD_PORT = 8125;
const MAX_PORT = 65_535;

/** `STATSD_HOST` and `STATSD_PORT` apply where the file sets no server or port. */
export function readStatsd(
  section: Section,
  environment: NodeJS.ProcessEnv,
  isV2: boolean,
): StatsdSettings | undefined {
  function variable<Value>(name: string, schema: z.ZodType<Value>, expected: string): Value | undefined {
    const value = environment[name]?.trim();
    if (!value) return undefined;

    const result = schema.safeParse(value);
    if (result.success) return result.data;
    throw new SiteFileError(
      undefined,
      `The environment variable ${name} cannot be ${JSON.stringify(value)}. Make it ${expected}, or set [statsd].`,
    );
  }

  const plain = z
    .string()
    .regex(/^[\w-]+(\.[\w-]+)*\.?$/)
    .max(100);
  const port = section.integer('port', 1, MAX_PORT);
  const prefix = section.parsed('prefix', plain, 'letters, digits, "_" and "-", with dots between them');
  const names = section.choice('names', ['current', 'v2']) ?? (isV2 ? 'v2' : 'current');

  const server = hostIn(section, 'server') ?? variable('STATSD_HOST', host, 'an IP address or a hostname');
  if (server === undefined) return undefined;

  const number = z.coerce.number().int().min(1).max(MAX_PORT);
  return {
    host: server,
    port: port ?? variable('STATSD_PORT', number, `a port such as ${STATSD_PORT}`) ?? STATSD_PORT,
    prefix: prefix?.replace(/\.$/, ''),
    names,
  };
}

export function readTracing(section: Section): TracingSettings | undefined {
  const { tlsCert, tlsKey } = readTlsPair(section);
  const protocol = section.choice('protocol', ['grpc', 'http/protobuf']) ?? 'grpc';
  const [tlsCa, certificateFile] = [section.path('tls_ca'), section.path('certificate_file')];
  const settings = {
    protocol,
    tlsCa: tlsCa ?? certificateFile,
    tlsCert,
    tlsKey,
    endpoint: readEndpoint(section, protocol),
    serviceName: section.text('service_name') ?? 'sluice',
    isInsecure: section.flag('insecure') ?? false,
    timeoutMs: 1000 * (section.integer('timeout', 1, 600) ?? 10),
    isCompressed: (section.choice('compression', ['gzip', 'deflate', 'none']) ?? 'none') !== 'none',
  };
  return section.flag('enabled') ? settings : undefined;
}

function readEndpoint(section: Section, protocol: TracingSettings['protocol']): string | undefined {
  const url = z.url({ protocol: /^https?$/ });
  if (protocol !== 'grpc')
    return section.parsed('endpoint', url, 'an address such as http://collector:4318/v1/traces');

  const bare = z.string().regex(/^([\w.-]+|\[[\da-f:]+\])(:\d{1,5})?$/i);
  return section.parsed('endpoint', z.union([url, bare]), 'an address such as collector:4317');
}

/** As in Zuul, a port that is asked for is open to all addresses unless one is named. */
export function readProbePort(section: Section, role: string): ProbePort[] {
  const port = section.integer('prometheus_port', 0, MAX_PORT);
  const address = hostIn(section, 'prometheus_addr') ?? '0.0.0.0';
  return port === undefined ? [] : [{ role, address, port }];
}
