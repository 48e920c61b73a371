import type { Logger } from 'pino';
import type { Site } from '../config/site/site.ts';
import { rootOf } from '../drivers/local/dialect.ts';
import { createLocalSource } from '../drivers/local/source.ts';
import type { Sink, Source, SourceOptions, Sources } from '../drivers/source.ts';
import type { Trouble } from '../model/status.ts';
import { tenantProjects } from './tenant-projects.ts';

type Factories<Made> = Readonly<Record<string, () => Promise<(options: SourceOptions) => Made>>>;

// By driver. A driver's code is loaded only when a site uses it, so that a local-only node stays small.
const REMOTE_SOURCES: Factories<Source> = {
  gerrit: async () => (await import('../drivers/gerrit/source.ts')).createGerritSource,
  git: async () => (await import('../drivers/git/source.ts')).createGitSource,
  github: async () => (await import('../drivers/github/source.ts')).createGithubSource,
  gitlab: async () => (await import('../drivers/gitlab/source.ts')).createGitlabSource,
};

const SINKS: Factories<Sink> = {
  mqtt: async () => (await import('../drivers/mqtt/sink.ts')).createMqttSink,
  smtp: async () => (await import('../drivers/smtp/sink.ts')).createSmtpSink,
};

/** All by the name of their connection. */
export interface Connections {
  readonly sources: Sources;
  readonly sinks: ReadonlyMap<string, Sink>;
  /** Those of both that may be waiting out a server that is down. */
  readonly remote: ReadonlyMap<string, Sink>;
}

/** Nothing is opened or watched until it is asked for. */
export async function createConnections(site: Site, log: Logger): Promise<Connections> {
  const [sources, sinks, remote] = [
    new Map<string, Source>(),
    new Map<string, Sink>(),
    new Map<string, Sink>(),
  ];
  const projectsOf = tenantProjects(site);

  for (const connection of site.connections) {
    const { name, driver, settings } = connection;
    const options = {
      connection,
      stateDir: site.scheduler.stateDir,
      log: log.child({ connection: name }),
      projects: () => projectsOf(name),
    };

    const source = (await REMOTE_SOURCES[driver]?.())?.(options);
    const sink = source ?? (await SINKS[driver]?.())?.(options);

    if (sink) remote.set(name, sink);
    if (sink && !source) sinks.set(name, sink);
    else sources.set(name, source ?? createLocalSource({ name, root: rootOf(settings), log }));
  }
  return { sources, sinks, remote };
}

export function hostnamesOf({ connections }: Site): Map<string, string> {
  return new Map(connections.map(({ name, hostname }) => [name, hostname]));
}

export function troublesOf({ remote }: Connections): Trouble[] {
  return [...remote].flatMap(([connection, sink]) => {
    const cause = sink.trouble?.();
    return cause === undefined ? [] : [{ connection, cause }];
  });
}
