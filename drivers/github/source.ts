import type { GitRemote } from '../../git/remote/remote.ts';
import { landingOf } from '../hosted/landing/settings.ts';
import { scheduleOf } from '../hosted/settings.ts';
import { hostedSource } from '../hosted/source.ts';
import { mirrorsOf, remoteAt } from '../remote/mirrors.ts';
import { HttpClient } from '../remote/requests/http.ts';
import { flagSetting } from '../remote/settings.ts';
import type { Source, SourceOptions } from '../source.ts';
import { webhookPathOf } from '../starter.ts';
import { GithubClient } from './api/client.ts';
import { nameOf } from './api/credentials.ts';
import { githubCi } from './ci.ts';
import { githubComparing } from './comparing.ts';
import { readWebhook } from './webhook.ts';
import { githubLive } from './live.ts';
import { githubMerger } from './merger.ts';
import { githubReader } from './pulls/reader.ts';
import { githubPushing } from './pushing.ts';
import { stepsOf } from './reporter.ts';
import { withProtection } from './repository/branches.ts';
import { setupProblemsOf } from './repository/permissions.ts';
import { readSettings, type GithubSettings } from './settings.ts';

export function createGithubSource(options: SourceOptions): Source {
  const { connection, log, projects } = options;
  const settings = readSettings(connection);
  const { baseUrl, webhookSecret } = settings;
  const { hasWebhooks, intervalMs } = scheduleOf(connection);
  const landing = landingOf(connection, 'api');

  const http = new HttpClient(settings.verifyTls);
  const client = new GithubClient(settings, http, log);
  const mirrors = mirrorsOf(options, (project) => remoteOf(settings, project, client), http);
  const parts = { client, mirrors, projects };

  return hostedSource(options, {
    http,
    mirrors,
    reader: githubReader(parts, baseUrl),
    landing,
    merger: githubMerger(parts),
    pushing: githubPushing(parts),
    ci: githubCi(client),
    stepsOf: (report) => stepsOf(client, report, landing.way),
    live: flagSetting(connection, 'live_reports', false)
      ? githubLive(client, settings.app?.appId)
      : undefined,
    withProtection: (project, branches, wanted) => withProtection(client, project, branches, wanted),
    setupProblemsOf: (project) => setupProblemsOf(client, project, webhookPathOf(connection.name)),
    comparing: {
      forge: githubComparing(parts, !hasWebhooks),
      webhooks: hasWebhooks ? 'events' : 'none',
      intervalMs,
    },
    readWebhook: hasWebhooks ? (headers, body) => readWebhook(webhookSecret, headers, body) : undefined,
  });
}

async function remoteOf(settings: GithubSettings, project: string, client: GithubClient): Promise<GitRemote> {
  const { baseUrl, sshKeyFile, verifyTls } = settings;
  const credential = await client.credentials.of(project);
  const { token, isApp } = credential;

  if (sshKeyFile !== undefined && !isApp) {
    const remote = remoteAt(`ssh://git@${new URL(baseUrl).hostname}`, `${project}.git`);
    return { ...remote, ssh: { keyFile: sshKeyFile }, credentialName: 'sshkey' };
  }
  return {
    ...remoteAt(baseUrl, `${project}.git`),
    credentials: token === undefined ? undefined : { username: 'x-access-token', password: token },
    credentialName: nameOf(credential),
    onRefused: () => client.credentials.forget(project),
    verifyTls,
  };
}
