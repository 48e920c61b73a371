/** Starts a node's monitoring. It comes before all else, so that a node which waits for NATS answers probes. */
import { hostname } from 'node:os';
import type { Probes } from '../../model/site/monitoring.ts';
import { healthOf, type HealthChecks } from '../../monitoring/health.ts';
import { openMonitor, type Monitor } from '../../monitoring/monitor.ts';
import { startProbeServer } from '../../web/probe-server.ts';
import type { Startup } from '../lifetime.ts';
import type { Role } from '../roles/names.ts';
import { version } from '../version.ts';

export interface Monitoring {
  readonly monitor: Monitor;
  readonly probesOf: (role: string) => Probes;
  /** Probes show the node as `INITIALIZING` until this is called. */
  readonly setHealthChecks: (checks: HealthChecks) => void;
}

export async function startMonitoring(
  { site, lifetime, log }: Startup,
  roles: readonly Role[],
): Promise<Monitoring> {
  const { monitoring: settings, connections } = site;
  const resource = { 'service.version': version(), 'host.name': site.executor.hostname ?? hostname() };
  const monitor = await openMonitor({ settings, connections, resource, log });
  lifetime.onStop(() => monitor.close());

  let checks: HealthChecks | undefined;
  const probesOf = (role: string): Probes => ({
    health: () => healthOf(checks, role),
    metrics: (tenants) => monitor.metrics(tenants),
  });

  // Roles that name the same port share it.
  const own = settings.ports.filter(({ role }) => roles.some((each) => each === role));
  const isShared = (port: number, index: number) =>
    port !== 0 && own.findIndex((other) => other.port === port) < index;

  for (const wanted of own.filter(({ port }, index) => !isShared(port, index))) {
    const server = await startProbeServer(wanted, probesOf(wanted.role), log);
    lifetime.onStop(() => server.close());
    log.info({ role: wanted.role, url: server.url }, 'Metrics and health are served.');
  }
  return { monitor, probesOf, setHealthChecks: (given) => (checks = given) };
}
