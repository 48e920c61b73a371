import type { GitRemote } from '../../git/remote/remote.ts';
import type { Change } from '../../model/change.ts';
import { landInTurns } from '../remote/landing.ts';
import { mirroredProjects, mirrorsOf, remoteAt } from '../remote/mirrors.ts';
import { stepwiseReporter } from '../remote/report-steps.ts';
import { HttpClient } from '../remote/requests/http.ts';
import { ServerLink } from '../remote/requests/link.ts';
import type { Source, SourceOptions } from '../source.ts';
import type { GerritChange } from './api/api.ts';
import { restApi } from './api/rest-api.ts';
import { commandRunner } from './api/ssh.ts';
import { sshApi } from './api/ssh-api.ts';
import { GerritChanges } from './changes.ts';
import { GerritObserver } from './events/observer.ts';
import { probeStream } from './events/stream.ts';
import { gerritMerger } from './merger.ts';
import { stepsOf } from './reporter.ts';
import { readSettings, type GerritSettings } from './settings.ts';

export function createGerritSource(options: SourceOptions): Source {
  const { connection, log, projects } = options;
  const settings = readSettings(connection);

  const http = new HttpClient(settings.verifyTls);
  const mirrors = mirrorsOf(options, (project) => remoteOf(settings, project), http);
  const link: ServerLink = new ServerLink(log, {
    api: (project) => changes.assertVisible(project),
    server: () => changes.assertVisible(),
    git: (project) => mirrors.listRefs(project),
    projects,
  });

  const run = commandRunner(settings.ssh, link.signal);
  const api = settings.password === undefined ? sshApi(run) : restApi(http, settings);
  const parts = { connection: connection.name, settings, api, mirrors, projects, link, log };
  const changes = new GerritChanges(parts);
  const observer = new GerritObserver({ ...parts, changes });

  const forge = gerritMerger(api, changes, settings.user);
  const defaultBranchOf = async (project: string) =>
    (await api.defaultBranch?.(project)) ?? mirrors.defaultBranch(project);

  return {
    ...mirroredProjects(mirrors, link, defaultBranchOf, http),
    poll: (position, signal) => observer.poll(position, signal),
    lookUp: (targets) => link.attempt({ name: 'look-up' }, () => lookUp(changes, targets)),
    landedAs: (project, branch, commit) =>
      link.attempt({ name: 'landed-as', project }, () => changes.landedAs(project, branch, commit)),
    land: landInTurns({ forge, mirrors, link, waitOf: (change) => observer.waitOf(change) }),
    report: stepwiseReporter(link, (report) => stepsOf(api, changes, run, report)),
    probe: async () => (settings.pollIntervalMs > 0 ? undefined : probeStream(settings.ssh, link.signal)),
    waits: () => observer.waits(),
  };
}

async function lookUp(changes: GerritChanges, targets: readonly string[]): Promise<Change[]> {
  const found: Change[] = [];
  const describe = async (change: GerritChange) => changes.describe(change, await changes.builtOnOf(change));

  for (const target of targets) {
    const named = await changes.named(target);
    for (const other of await changes.dependenciesOf(named, () => false)) found.push(await describe(other));

    for (const each of named) {
      const change = await describe(each);
      found.push({ ...change, aliases: [...(change.aliases ?? []), target] });
    }
  }
  return found;
}

function remoteOf(settings: GerritSettings, project: string): GitRemote {
  const { baseUrl, user, password = '', verifyTls, gitOverSsh, ssh } = settings;
  if (gitOverSsh) {
    const remote = remoteAt(`ssh://${encodeURIComponent(user)}@${ssh.host}:${ssh.port}`, project);
    return { ...remote, ssh, credentialName: 'sshkey' };
  }
  const credentials = { username: user, password };
  return { ...remoteAt(`${baseUrl}/a`, project), credentials, credentialName: 'password', verifyTls };
}
