import type { GitRemote } from '../../git/remote/remote.ts';
import { hostedSource } from '../hosted/source.ts';
import { mirrorsOf, remoteAt } from '../remote/mirrors.ts';
import { HttpClient } from '../remote/requests/http.ts';
import type { ServerLink } from '../remote/requests/link.ts';
import type { Source, SourceOptions } from '../source.ts';
import { GithubClient } from './api/client.ts';
import { nameOf, type Credentials } from './api/credentials.ts';
import { GithubPoller } from './events/poller.ts';
import { readWebhook } from './events/webhook.ts';
import { githubMerger } from './merger.ts';
import { PullReader } from './pulls/reader.ts';
import { GithubReporter } from './reporter.ts';
import { withProtection } from './repository/branches.ts';
import { setupProblemsOf } from './repository/permissions.ts';
import { readSettings, type GithubSettings } from './settings.ts';

export function createGithubSource(options: SourceOptions): Source {
  const { connection, log, projects } = options;
  const settings = readSettings(connection);
  const isPolling = settings.pollIntervalMs > 0;

  const http = new HttpClient(settings.verifyTls);
  const client = new GithubClient(settings, http, log);
  const mirrors = mirrorsOf(options, (project) => remoteOf(settings, project, client.credentials), http);
  const reader = new PullReader({ client, mirrors, baseUrl: settings.baseUrl, projects });
  const reporter = new GithubReporter(client, reader);

  const createPoller = (link: ServerLink) =>
    new GithubPoller(
      { connection: connection.name, client, reader, mirrors, link, log, projects },
      settings.pollIntervalMs,
    );

  const source = hostedSource(options, {
    http,
    mirrors,
    reader,
    merger: githubMerger({ client, reader, reporter, mirrors }),
    stepsOf: (report) => reporter.stepsOf(report),
    withProtection: (project, branches, wanted) => withProtection(client, project, branches, wanted),
    setupProblemsOf: (project) => setupProblemsOf(client, project),
    ...(isPolling && { createPoller }),
  });

  // With both polls and webhooks, each event would be announced twice.
  if (isPolling) return source;
  return { ...source, readWebhook: (headers, body) => readWebhook(settings.webhookSecret, headers, body) };
}

async function remoteOf(
  { baseUrl, sshKeyFile, verifyTls }: GithubSettings,
  project: string,
  credentials: Credentials,
): Promise<GitRemote> {
  const credential = await credentials.of(project);
  const { token, isApp } = credential;

  if (sshKeyFile !== undefined && !isApp) {
    const remote = remoteAt(`ssh://git@${new URL(baseUrl).hostname}`, `${project}.git`);
    return { ...remote, ssh: { keyFile: sshKeyFile }, credentialName: 'sshkey' };
  }
  return {
    ...remoteAt(baseUrl, `${project}.git`),
    credentials: token === undefined ? undefined : { username: 'x-access-token', password: token },
    credentialName: nameOf(credential),
    onRefused: () => credentials.forget(project),
    verifyTls,
  };
}
