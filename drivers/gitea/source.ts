import { hostedSource } from '../hosted/source.ts';
import { scheduleOf } from '../hosted/settings.ts';
import { mirrorsOf, remoteAt } from '../remote/mirrors.ts';
import { HttpClient } from '../remote/requests/http.ts';
import { baseUrlSetting, flagSetting, textSetting, tokenSetting } from '../remote/settings.ts';
import type { Branches, Source, SourceOptions } from '../source.ts';
import { GiteaClient, repoPath } from './api/client.ts';
import { branch, listOf } from './api/replies.ts';
import { giteaComparing } from './comparing.ts';
import { giteaMerger } from './merger.ts';
import { Permissions } from './pulls/permissions.ts';
import { Protections } from './pulls/protection.ts';
import { giteaReader } from './pulls/reader.ts';
import { stepsOf } from './reporter.ts';
import { readWebhook } from './webhook.ts';

export function createGiteaSource(options: SourceOptions): Source {
  const { connection } = options;
  const baseUrl = baseUrlSetting(connection, '');
  const token = tokenSetting(connection, 'api_token');
  const verifyTls = flagSetting(connection, 'verify_ssl', true);
  const secret = textSetting(connection, 'webhook_token');
  const { hasWebhooks, intervalMs } = scheduleOf(connection);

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
    merger: giteaMerger(client, mirrors),
    stepsOf: (report) => stepsOf(client, report),
    withProtection: async (project, branches, { unprotected }) =>
      unprotected ? withProtection(client, project, branches) : branches,
    setupProblemsOf: async (project) =>
      (await client.repository(project)).permissions?.push
        ? []
        : [`It cannot merge in ${project}. Give the token's account write access.`],
    comparing: { forge: giteaComparing(parts), webhooks: hasWebhooks ? 'hints' : 'none', intervalMs },
    readWebhook: hasWebhooks ? (headers, body) => readWebhook(secret, headers, body) : undefined,
  });
}

async function withProtection(client: GiteaClient, project: string, all: Branches): Promise<Branches> {
  const listed = await client.list(`${repoPath(project)}/branches`, listOf(branch));
  const protectedNames = new Set(listed.filter((one) => one.protected).map(({ name }) => name));
  return { ...all, unprotected: new Set([...all.tips.keys()].filter((name) => !protectedNames.has(name))) };
}
