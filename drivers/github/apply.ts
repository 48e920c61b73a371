/** What `sluice init` does at GitHub. */
import type { Logger } from 'pino';

import type { CiForge } from '../hosted/ci.ts';
import type { HttpClient } from '../remote/requests/http.ts';
import { baseUrlOf, type ForgeAccess, type SetupPlan, type SetupStep } from '../starter.ts';
import { GithubClient } from './api/client.ts';
import { githubCi } from './ci.ts';
import { planGithubSetup } from './repository/setup.ts';
import { apiUrlOf } from './settings.ts';

export function planSetup(plan: SetupPlan, http: HttpClient, log: Logger): Promise<SetupStep[]> {
  return planGithubSetup(clientFor(plan, http, log), plan);
}

export function openCi(access: ForgeAccess, http: HttpClient, log: Logger): CiForge {
  return githubCi(clientFor(access, http, log));
}

function clientFor({ server, token }: ForgeAccess, http: HttpClient, log: Logger): GithubClient {
  const baseUrl = baseUrlOf(server);
  return new GithubClient({ baseUrl, apiUrl: apiUrlOf(baseUrl), token, verifyTls: true }, http, log);
}
