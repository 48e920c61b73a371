import { join } from 'node:path';

import { Mirrors } from '../../git/mirror.ts';
import type { Remote } from '../../git/remote.ts';
import { hostedSource } from '../hosted/source.ts';
import { HttpClient } from '../remote/http.ts';
import { Patience } from '../remote/patience.ts';
import { folderOf, remoteAt } from '../remote/repositories.ts';
import type { Source, SourceOptions } from '../source.ts';
import { readDefaultBranch, withProtection } from './branches.ts';
import { GithubClient } from './client.ts';
import type { Credential } from './credentials.ts';
import { githubMerger } from './merger.ts';
import { PullReader } from './reader.ts';
import { GithubReporter } from './reporter.ts';
import { assertMayMerge } from './rights.ts';
import { readSettings, type GithubSettings } from './settings.ts';
import { githubWatch } from './watch.ts';
import { readWebhook } from './webhook.ts';

export function createGithubSource(options: SourceOptions): Source {
  const { connection, log, projects } = options;
  const settings = readSettings(connection);
  const isPolling = settings.pollIntervalMs > 0;

  const [http, patience] = [new HttpClient(settings.verifyTls), new Patience(log)];
  const client = new GithubClient(settings, http, log);
  const reader = new PullReader(client, settings.baseUrl);
  const reporter = new GithubReporter(client, reader);
  const mirrors = new Mirrors(
    join(folderOf(options), 'git'),
    async (project) => remoteOf(settings, project, await client.credentials.of(project)),
    http,
  );

  const source = hostedSource({
    ...{ connection: connection.name, log, http, patience, mirrors, reader },
    merger: githubMerger(client, reader, reporter),
    defaultBranchOf: (project) => readDefaultBranch(client, project),
    stepsOf: (report) => reporter.stepsOf(report),
    watch: isPolling
      ? githubWatch({ client, reader, mirrors, patience, log, projects }, settings.pollIntervalMs)
      : undefined,
  });

  return {
    ...source,
    async branches(project, purpose) {
      const branches = await source.branches(project, purpose);
      return patience.run(() => withProtection(client, project, branches));
    },
    async probe(names) {
      for (const project of names) await assertMayMerge(client, project);
    },

    // With both, each event would be heard twice.
    ...(!isPolling && { readWebhook: (headers, body) => readWebhook(settings.webhookSecret, headers, body) }),
  };
}

function remoteOf(
  { baseUrl, sshKeyFile, verifyTls }: GithubSettings,
  project: string,
  { token, isApp }: Credential,
): Remote {
  if (sshKeyFile !== undefined && !isApp) {
    return {
      ...remoteAt(`ssh://git@${new URL(baseUrl).hostname}`, `${project}.git`),
      ssh: { keyFile: sshKeyFile },
    };
  }
  const credentials = token === undefined ? undefined : { username: 'x-access-token', password: token };
  return { ...remoteAt(baseUrl, `${project}.git`), credentials, verifyTls };
}
