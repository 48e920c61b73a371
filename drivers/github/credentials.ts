/** Chooses who acts in a project: the app where it is installed, else the token's user, else nobody. */
import { createAppAuth } from '@octokit/auth-app';
import type { Octokit } from '@octokit/core';
import { LRUCache } from 'lru-cache';
import type { Logger } from 'pino';
import { z } from 'zod';

import { ignoring, parseReply } from '../remote/http.ts';
import { translate } from './errors.ts';
import type { GithubSettings } from './settings.ts';

/** Installation tokens last an hour. */
const TOKEN_LIFE_MS = 30 * 60_000;

/** How soon it is noticed that the app has been installed. */
const FALLBACK_LIFE_MS = 60_000;

const INSTALLATION = 'GET /repos/{owner}/{repo}/installation';

const installation = z.object({ id: z.number(), permissions: z.record(z.string(), z.string()).default({}) });

export interface Credential {
  readonly token?: string;
  readonly isApp?: boolean;
  /** An app's, such as `contents: write`. */
  readonly permissions?: Readonly<Record<string, string>>;
}

export class Credentials {
  readonly #octokit: Octokit;
  readonly #fallback: Credential;
  readonly #log: Logger;
  readonly #auth: ReturnType<typeof createAppAuth> | undefined;
  readonly #byProject: LRUCache<string, Credential>;

  constructor(octokit: Octokit, { app, token }: GithubSettings, log: Logger) {
    this.#octokit = octokit;
    this.#fallback = { token };
    this.#log = log;
    this.#auth = app && createAppAuth({ ...app, request: octokit.request });

    this.#byProject = new LRUCache({
      max: 10_000,
      ttl: TOKEN_LIFE_MS,
      ignoreFetchAbort: true,
      fetchMethod: async (project, _stale, { options }) => {
        const credential = await this.#ofInstallation(project).catch((error: unknown) => {
          throw translate('Signing in as the app', error);
        });
        if (!credential) options.ttl = FALLBACK_LIFE_MS;
        return credential ?? this.#fallBack(project);
      },
    });
  }

  of(project: string): Promise<Credential> {
    return this.#auth ? this.#byProject.forceFetch(project) : Promise.resolve(this.#fallback);
  }

  /** For a token that GitHub has refused, as when the app was installed anew. */
  forget(project: string): void {
    if (this.#byProject.has(project)) this.#byProject.delete(project);
  }

  async #ofInstallation(project: string): Promise<Credential | undefined> {
    if (!this.#auth) return undefined;

    const [owner = '', repo = ''] = project.split('/');
    const headers = { authorization: `bearer ${(await this.#auth({ type: 'app' })).token}` };
    const reply = await this.#octokit
      .request(INSTALLATION, { owner, repo, headers })
      .catch((error: unknown) => ignoring(404)(translate(INSTALLATION, error)));
    if (!reply) return undefined;

    const { id, permissions } = parseReply(INSTALLATION, installation, reply.data);
    const { token } = await this.#auth({ type: 'installation', installationId: id, refresh: true });
    return { token, isApp: true, permissions };
  }

  #fallBack(project: string): Credential {
    const missing = `The app is not installed in ${project}`;
    if (this.#fallback.token) this.#log.info(`${missing}, so api_token is used there.`);
    else this.#log.error(`${missing}, so it is read anonymously. Install the app, or set api_token.`);
    return this.#fallback;
  }
}
