import { hostedSource } from '../hosted/source.ts';
import { landingOf } from '../hosted/landing/settings.ts';
import { scheduleOf } from '../hosted/settings.ts';
import { mirrorsOf, remoteAt } from '../remote/mirrors.ts';
import { HttpClient } from '../remote/requests/http.ts';
import { baseUrlSetting, flagSetting, textSetting, tokenSetting } from '../remote/settings.ts';
import type { Branches, Source, SourceOptions } from '../source.ts';
import { webhookPathOf } from '../starter.ts';
import { GiteaClient, repoPath } from './api/client.ts';
import { branch, listOf } from './api/replies.ts';
import { giteaCi } from './ci.ts';
import { giteaComparing } from './comparing.ts';
import { forkOf } from './fork.ts';
import { giteaLive } from './live.ts';
import { giteaMerger } from './merger.ts';
import { Permissions } from './pulls/permissions.ts';
import { Protections } from './pulls/protection.ts';
import { giteaReader } from './pulls/reader.ts';
import { giteaPushing } from './pushing.ts';
import { stepsOf } from './reporter.ts';
import { setupProblemsOf, webhookTestOf } from './setup/problems.ts';
import { readWebhook } from './webhook.ts';

export function createGiteaSource(options: SourceOptions): Source {
  const { connection } = options;
  const baseUrl = baseUrlSetting(connection, '');
  const token = tokenSetting(connection, 'api_token');
  const verifyTls = flagSetting(connection, 'verify_ssl', true);
  const secret = textSetting(connection, 'webhook_token');
  const { hasWebhooks, intervalMs } = scheduleOf(connection);
  const landing = landingOf(connection, 'push');
  const expected = {
    landing: landing.way,
    webhookPath: hasWebhooks ? webhookPathOf(connection.name) : undefined,
  };

  const http = new HttpClient(verifyTls);
  const client = new GiteaClient(http, baseUrl, token);
  const parts = { client, permissions: new Permissions(client), protections: new Protections(client) };

  // Gitea accepts any user name with a token.
  const credentials = token === undefined ? undefined : { username: 'sluice', password: token };
  const remoteOf = (project: string) => {
    return { ...remoteAt(baseUrl, `${project}.git`), credentials, credentialName: 'api_token', verifyTls };
  };
  const mirrors = mirrorsOf(options, remoteOf, http);

  return hostedSource(options, {
    http,
    mirrors,
    reader: giteaReader(parts),
    landing,
    merger: giteaMerger(client, mirrors),
    pushing: giteaPushing(parts),
    ci: giteaCi(client),
    forkOf: (project, number) => forkOf(client, project, number),
    stepsOf: (report) => stepsOf(client, report, landing.way),
    live: flagSetting(connection, 'live_reports', true) ? giteaLive(client) : undefined,
    withProtection: async (project, branches, { unprotected }) =>
      unprotected ? withProtection(client, project, branches) : branches,
    setupProblemsOf: (project) => setupProblemsOf(parts, expected, project),
    webhookTestOf: (project) => webhookTestOf(client, expected, project),
    comparing: { forge: giteaComparing(parts), webhooks: hasWebhooks ? 'hints' : 'none', intervalMs },
    readWebhook: hasWebhooks ? (headers, body) => readWebhook(secret, headers, body) : undefined,
  });
}

async function withProtection(client: GiteaClient, project: string, all: Branches): Promise<Branches> {
  const listed = await client.list(`${repoPath(project)}/branches`, listOf(branch));
  const protectedNames = new Set(listed.filter((one) => one.protected).map(({ name }) => name));
  return { ...all, unprotected: new Set([...all.tips.keys()].filter((name) => !protectedNames.has(name))) };
}
