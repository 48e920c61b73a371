import type { Logger } from 'pino';

import type { HttpClient } from '../remote/requests/http.ts';
import { baseUrlOf, type SetupPlan, type SetupStep } from '../starter.ts';
import { GithubClient } from './api/client.ts';
import { planGithubSetup } from './repository/setup.ts';
import { apiUrlOf } from './settings.ts';

export function planSetup(plan: SetupPlan, http: HttpClient, log: Logger): Promise<SetupStep[]> {
  const baseUrl = baseUrlOf(plan.server);
  const settings = { baseUrl, apiUrl: apiUrlOf(baseUrl), token: plan.token, verifyTls: true };
  return planGithubSetup(new GithubClient(settings, http, log), plan);
}
