import type { ConnectionSettings } from '../../config/site/site.ts';
import type { GitRemote } from '../../git/remote/remote.ts';
import { landingOf } from '../hosted/landing/settings.ts';
import { scheduleOf } from '../hosted/settings.ts';
import { hostedSource } from '../hosted/source.ts';
import { mirrorsOf, remoteAt } from '../remote/mirrors.ts';
import { HttpClient } from '../remote/requests/http.ts';
import { baseUrlSetting, flagSetting, textSetting, tokenSetting } from '../remote/settings.ts';
import type { Source, SourceOptions } from '../source.ts';
import { withProtection } from './branches.ts';
import { GitlabClient } from './client.ts';
import { gitlabCi } from './ci.ts';
import { gitlabComparing } from './comparing.ts';
import { gitlabLive } from './live.ts';
import { gitlabMerger } from './merger.ts';
import { setupProblemsOf } from './permissions.ts';
import { gitlabPushing } from './pushing.ts';
import { gitlabReader } from './reader.ts';
import { stepsOf } from './reporter.ts';
import { readWebhook } from './webhook.ts';

export function createGitlabSource(options: SourceOptions): Source {
  const { connection } = options;
  const baseUrl = baseUrlSetting(connection, 'gitlab.com');
  const { hasWebhooks, intervalMs } = scheduleOf(connection);

  const http = new HttpClient(flagSetting(connection, 'verify_ssl', true));
  const client = new GitlabClient(http, baseUrl, tokenSetting(connection, 'api_token'));

  return hostedSource(options, {
    http,
    reader: gitlabReader(client),
    mirrors: mirrorsOf(options, (project) => remoteOf(connection, baseUrl, project), http),
    landing: landingOf(connection, 'api'),
    merger: gitlabMerger(client),
    pushing: gitlabPushing(client),
    ci: gitlabCi(client),
    stepsOf: (report) => stepsOf(client, report),
    live: flagSetting(connection, 'live_reports', false) ? gitlabLive(client) : undefined,
    withProtection: async (project, branches, { unprotected }) =>
      unprotected ? withProtection(client, project, branches) : branches,
    setupProblemsOf: (project) => setupProblemsOf(client, project),
    comparing: { forge: gitlabComparing(client), webhooks: hasWebhooks ? 'events' : 'none', intervalMs },
    readWebhook: hasWebhooks ? (headers, body) => readWebhook(options, headers, body) : undefined,
  });
}

function remoteOf(connection: ConnectionSettings, baseUrl: string, project: string): GitRemote {
  const text = (key: string) => textSetting(connection, key);
  const remote = remoteAt(text('cloneurl') ?? baseUrl, `${project}.git`);

  // GitLab accepts any user name with a token.
  const password = text('api_token');
  const credentials =
    password === undefined ? undefined : { username: text('api_token_name') ?? 'oauth2', password };
  return {
    credentials,
    ...remote,
    credentialName: credentialNameOf(remote),
    verifyTls: flagSetting(connection, 'verify_ssl', true),
    ssh: { keyFile: text('sshkey') },
  };
}

function credentialNameOf({ url, credentials }: GitRemote): string {
  if (credentials) return 'the password in cloneurl';
  return /^https?:/.test(url) ? 'api_token' : 'sshkey';
}
