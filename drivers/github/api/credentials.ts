/** Chooses the credential for a project: the app where it is installed, else the API token, else none. */
import { createAppAuth } from '@octokit/auth-app';
import type { Octokit } from '@octokit/core';
import { LRUCache } from 'lru-cache';
import type { Logger } from 'pino';
import { z } from 'zod';

import { CredentialRefused, ignoring } from '../../remote/requests/errors.ts';
import { parseReply } from '../../remote/requests/http.ts';
import type { GithubSettings } from '../settings.ts';
import { translateError } from './errors.ts';

/** Installation tokens last an hour, so they are renewed after half of that. */
const TOKEN_LIFE_MS = 30 * 60_000;

/** A project without the app is checked again after this long, to notice a new installation. */
const FALLBACK_LIFE_MS = 60_000;

const MAX_PROJECTS = 10_000;

const APP_KEY = 'app_id and app_key';

const INSTALLATION = 'GET /repos/{owner}/{repo}/installation';

const installation = z.object({ id: z.number(), permissions: z.record(z.string(), z.string()).default({}) });

export interface Credential {
  readonly token?: string;
  readonly isApp?: boolean;
  /** The permissions of an app's token, such as `contents: write`. */
  readonly permissions?: Readonly<Record<string, string>>;
}

/** Returns the settings from which a credential comes, for use in an error message. */
export function nameOf({ isApp }: Credential): string {
  return isApp ? APP_KEY : 'api_token';
}

export class Credentials {
  readonly #octokit: Octokit;
  readonly #fallback: Credential;
  readonly #log: Logger;
  readonly #auth: ReturnType<typeof createAppAuth> | undefined;
  /** For each project, true if the app has been installed there at any time since the start. */
  readonly #installed = new LRUCache<string, boolean>({ max: MAX_PROJECTS });
  readonly #byProject: LRUCache<string, Credential>;

  constructor(octokit: Octokit, { app, token }: GithubSettings, log: Logger) {
    this.#octokit = octokit;
    this.#fallback = { token };
    this.#log = log;
    this.#auth = app && createAppAuth({ ...app, request: octokit.request });

    this.#byProject = new LRUCache({
      max: MAX_PROJECTS,
      ttl: TOKEN_LIFE_MS,
      ignoreFetchAbort: true,
      fetchMethod: async (project, _stale, { options }) => {
        const credential = await this.#ofInstallation(project).catch((error: unknown) => {
          throw translateError('Signing in as the app', error, APP_KEY);
        });
        if (credential) this.#installed.set(project, true);
        else options.ttl = FALLBACK_LIFE_MS;
        return credential ?? this.#fallBack(project);
      },
    });
  }

  of(project: string): Promise<Credential> {
    return this.#auth ? this.#byProject.forceFetch(project) : Promise.resolve(this.#fallback);
  }

  /** Drops a cached token, as is needed when the app has been reinstalled or given a permission. */
  forget(project: string): void {
    if (this.#byProject.has(project)) this.#byProject.delete(project);
  }

  /** A token keeps the permissions that it was made with. Some routes refuse every token, so a fresh one is kept. */
  forgetIfOld(project: string): void {
    const ageMs = TOKEN_LIFE_MS - this.#byProject.getRemainingTTL(project);
    if (this.#byProject.peek(project)?.isApp && ageMs > FALLBACK_LIFE_MS) this.forget(project);
  }

  async #ofInstallation(project: string): Promise<Credential | undefined> {
    if (!this.#auth) return undefined;

    const [owner = '', repo = ''] = project.split('/');
    const headers = { authorization: `bearer ${(await this.#auth({ type: 'app' })).token}` };
    const reply = await this.#octokit
      .request(INSTALLATION, { owner, repo, headers })
      .catch((error: unknown) => ignoring(404)(translateError(INSTALLATION, error, APP_KEY)));
    if (!reply) return undefined;

    const { id, permissions } = parseReply(INSTALLATION, installation, reply.data);
    const { token } = await this.#auth({ type: 'installation', installationId: id, refresh: true });
    return { token, isApp: true, permissions };
  }

  #fallBack(project: string): Credential {
    const missing = `The app is not installed in ${project}`;

    // GitHub shows an anonymous reader no permissions or rules, which would look like a project that has none.
    if (!this.#fallback.token && this.#installed.get(project)) {
      throw new CredentialRefused(INSTALLATION, 401, `${missing} any more`, APP_KEY);
    }
    if (this.#installed.get(project) === false) return this.#fallback;

    this.#installed.set(project, false);
    if (this.#fallback.token) this.#log.info(`${missing}, so api_token is used there.`);
    else this.#log.error(`${missing}, so it is read anonymously. Install the app, or set api_token.`);
    return this.#fallback;
  }
}
