import type { Logger } from 'pino';
import type { Sink, Source, Sources } from '../drivers/source.ts';
import { invariant } from '../model/faults/invariant.ts';
import type { ConnectionOutage } from '../model/status.ts';
import type { LoadedSite } from './site.ts';
import { tenantProjects } from './tenant-projects.ts';

/** Each map is keyed by the name of the connection. */
export interface Connections {
  readonly sources: Sources;
  readonly sinks: ReadonlyMap<string, Sink>;
  /** The sources and sinks that talk to a server, and so may be waiting for one that is down. */
  readonly remote: ReadonlyMap<string, Sink>;
}

/** Makes the site's sources and sinks. They open and watch nothing until they are asked to. */
export async function createConnections(site: LoadedSite, log: Logger): Promise<Connections> {
  const sources = new Map<string, Source>();
  const sinks = new Map<string, Sink>();
  const remote = new Map<string, Sink>();
  const projectsOf = tenantProjects(site);
  const { stateDir } = site.scheduler;

  for (const connection of site.connections) {
    const { name } = connection;
    const driver = site.drivers.get(connection.driver);
    const projects = () => projectsOf(name);
    const options = { connection, stateDir, log: log.child({ connection: name }), projects };

    const source = await driver?.createSource?.(options);
    const sink = source ?? (await driver?.createSink?.(options));
    invariant(driver && sink, 'Every connection of a site has a driver with a factory.');

    if (source) sources.set(name, source);
    else sinks.set(name, sink);
    if (!driver.sharedFolder) remote.set(name, sink);
  }
  return { sources, sinks, remote };
}

export function hostnamesOf({ connections }: LoadedSite): Map<string, string> {
  return new Map(connections.map(({ name, hostname }) => [name, hostname]));
}

export function outagesOf({ remote }: Connections): ConnectionOutage[] {
  return [...remote].flatMap(([connection, sink]) => {
    const cause = sink.outage?.();
    return cause === undefined ? [] : [{ connection, cause }];
  });
}
