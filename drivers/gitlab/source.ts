import { join } from 'node:path';
import { z } from 'zod';

import type { Connection } from '../../config/site/site.ts';
import { Mirrors } from '../../git/mirror.ts';
import type { Remote } from '../../git/remote.ts';
import { hostedSource } from '../hosted/source.ts';
import { HttpClient } from '../remote/http.ts';
import { Patience } from '../remote/patience.ts';
import { folderOf, remoteAt } from '../remote/repositories.ts';
import { baseUrlSetting, flagSetting, textSetting, tokenSetting } from '../remote/settings.ts';
import type { Source, SourceOptions } from '../source.ts';
import { GitlabClient, projectPath } from './client.ts';
import { gitlabMerger } from './merger.ts';
import { RequestReader } from './reader.ts';
import { GitlabReporter } from './reporter.ts';
import { assertMayMerge } from './rights.ts';
import { readWebhook } from './webhook.ts';

const projectReply = z.object({ default_branch: z.string().nullish() });
const branchReply = z.object({ name: z.string(), protected: z.boolean() });

export function createGitlabSource(options: SourceOptions): Source {
  const { connection, log } = options;
  const baseUrl = baseUrlSetting(connection, 'gitlab.com');

  const patience = new Patience(log);
  const http = new HttpClient(flagSetting(connection, 'verify_ssl', true));
  const client = new GitlabClient(http, baseUrl, tokenSetting(connection, 'api_token'));
  const reader = new RequestReader(client, baseUrl);
  const reporter = new GitlabReporter(client, reader);
  const mirrors = new Mirrors(
    join(folderOf(options), 'git'),
    (project) => remoteOf(connection, baseUrl, project),
    http,
  );

  const source = hostedSource({
    ...{ connection: connection.name, log, http, patience, mirrors, reader },
    merger: gitlabMerger(client, reader, reporter),
    defaultBranchOf: async (project) =>
      (await client.get(projectPath(project), projectReply)).default_branch ?? undefined,
    stepsOf: (report) => reporter.stepsOf(report),
  });

  return {
    ...source,
    async branches(project, purpose) {
      const branches = await source.branches(project, purpose);
      const listed = await patience.run(() =>
        client.list(`${projectPath(project)}/repository/branches?`, branchReply, () => false),
      );
      const guarded = new Set(listed.filter((branch) => branch.protected).map(({ name }) => name));
      return {
        ...branches,
        unprotected: new Set([...branches.tips.keys()].filter((name) => !guarded.has(name))),
      };
    },
    async probe(names) {
      for (const project of names) await assertMayMerge(client, project);
    },

    readWebhook: (headers, body) => readWebhook(textSetting(connection, 'webhook_token'), headers, body),
  };
}

function remoteOf(connection: Connection, baseUrl: string, project: string): Remote {
  const text = (key: string) => textSetting(connection, key);
  const remote = remoteAt(text('cloneurl') ?? baseUrl, `${project}.git`);

  // GitLab takes any name with a token.
  const password = text('api_token');
  const credentials =
    password === undefined ? undefined : { username: text('api_token_name') ?? 'oauth2', password };
  return {
    credentials,
    ...remote,
    verifyTls: flagSetting(connection, 'verify_ssl', true),
    ssh: { keyFile: text('sshkey') },
  };
}
