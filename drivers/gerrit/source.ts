import { join } from 'node:path';

import { Mirrors } from '../../git/mirror.ts';
import type { Remote } from '../../git/remote.ts';
import type { Change } from '../../model/change.ts';
import { HttpClient } from '../remote/http.ts';
import { Lander } from '../remote/landing.ts';
import { Patience } from '../remote/patience.ts';
import { folderOf, mirroredProjects, remoteAt } from '../remote/repositories.ts';
import { takeSteps } from '../remote/steps.ts';
import type { Source, SourceOptions } from '../source.ts';
import type { GerritApi } from './api.ts';
import { Changes } from './changes.ts';
import { gerritMerger } from './merger.ts';
import { Observer } from './observer.ts';
import { stepsOf } from './reporter.ts';
import { RestApi } from './rest.ts';
import { readSettings, type GerritSettings } from './settings.ts';
import { SshApi } from './ssh-api.ts';
import { SshCommands } from './ssh.ts';
import { probeStream } from './stream.ts';

export function createGerritSource(options: SourceOptions): Source {
  const { connection, log, projects } = options;
  const settings = readSettings(connection);

  const [http, patience] = [new HttpClient(settings.verifyTls), new Patience(log)];
  const ssh = new SshApi(new SshCommands(settings.ssh, patience.signal));
  const api: GerritApi = settings.password === undefined ? ssh : new RestApi(http, settings);
  const mirrors = new Mirrors(join(folderOf(options), 'git'), (project) => remoteOf(settings, project), http);

  const changes = new Changes(connection.name, settings.baseUrl, api);
  const observer = new Observer({
    connection: connection.name,
    api,
    changes,
    mirrors,
    log,
    settings,
    patience,
    projects,
  });
  const lander = new Lander(gerritMerger(api, settings.user), mirrors, patience);

  return {
    ...mirroredProjects(
      mirrors,
      patience,
      (project) => api.defaultBranch?.(project) ?? mirrors.defaultBranch(project),
    ),
    poll: (position, signal) => observer.poll(position, signal),
    lookUp: (targets) => lookUp(changes, targets),
    land: (request) => lander.land(request),
    report: (report) => takeSteps(patience, stepsOf(api, ssh, report)),
    probe: async () => (settings.pollIntervalMs > 0 ? undefined : probeStream(settings.ssh, patience.signal)),
    trouble: () => patience.cause,

    async close() {
      patience.close();
      await Promise.all([http.close(), mirrors.close()]);
    },
  };
}

async function lookUp(changes: Changes, targets: readonly string[]): Promise<Change[]> {
  const found: Change[] = [];

  for (const target of targets) {
    const named = await changes.named(target);
    for (const other of await changes.dependenciesOf(named, () => false))
      found.push(await changes.describe(other));

    for (const each of named) {
      const change = await changes.describe(each);
      found.push({ ...change, aliases: [...(change.aliases ?? []), target] });
    }
  }
  return found;
}

function remoteOf(
  { baseUrl, user, password = '', verifyTls, gitOverSsh, ssh }: GerritSettings,
  project: string,
): Remote {
  if (gitOverSsh)
    return { ...remoteAt(`ssh://${encodeURIComponent(user)}@${ssh.host}:${ssh.port}`, project), ssh };
  return { ...remoteAt(`${baseUrl}/a`, project), credentials: { username: user, password }, verifyTls };
}
