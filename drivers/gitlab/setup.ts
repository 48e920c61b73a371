/** Works out what `sluice init --apply` must change in a project, and checks it for `sluice doctor`. */
import { z } from 'zod';

import { UserError } from '../../model/faults/errors.ts';
import { ignoring } from '../remote/requests/errors.ts';
import type { HttpClient } from '../remote/requests/http.ts';
import { baseUrlOf, type SetupPlan, type SetupStep } from '../starter.ts';
import { GitlabClient, projectPath } from './client.ts';

const MAINTAINER = 40;
const NOBODY = 0;
const CHECKED_DELIVERIES = 10;

const EVENTS = {
  push_events: true,
  tag_push_events: true,
  note_events: true,
  merge_requests_events: true,
  pipeline_events: true,
  job_events: true,
};

const hook = z.looseObject({
  id: z.number(),
  url: z.string(),
  alert_status: z.string().default('executable'),
});
const delivery = z.object({ response_status: z.coerce.string() });
const levels = z.array(z.object({ access_level: z.number().nullish() })).default([]);
const protection = z.object({ push_access_levels: levels, merge_access_levels: levels });

export async function planGitlabSetup(http: HttpClient, plan: SetupPlan): Promise<SetupStep[]> {
  const client = new GitlabClient(http, baseUrlOf(plan.server), plan.token);
  const { default_branch: branch } = await client.project(plan.project);
  if (!branch) throw new UserError(`${plan.project} has no branch yet. Push a first commit there.`);

  return [...(await webhookSteps(client, plan)), await protectionStep(client, plan.project, branch)];
}

async function webhookSteps(client: GitlabClient, { project, webhook }: SetupPlan): Promise<SetupStep[]> {
  if (!webhook) return [];

  const { url, secret: token, isNewSecret } = webhook;
  const path = `${projectPath(project)}/hooks`;
  const fields = { url, token, ...EVENTS };
  const old = (await client.list(`${path}?`, hook)).find((one) => one.url === url);
  if (!old) return [{ text: `Added a webhook to ${url}.`, change: () => client.write('POST', path, fields) }];

  if (Object.keys(EVENTS).every((event) => old[event] === true) && !isNewSecret)
    return [{ text: `The webhook to ${url} is in place.` }];
  return [
    {
      text: `Updated the webhook to ${url}.`,
      change: () => client.write('PUT', `${path}/${old.id}`, fields),
    },
  ];
}

/** The free edition grants by role alone. Narrowing a role that a team has chosen is left to the team. */
async function protectionStep(client: GitlabClient, project: string, name: string): Promise<SetupStep> {
  const path = `${projectPath(project)}/protected_branches`;
  const old = await client.get(`${path}/${encodeURIComponent(name)}`, protection).catch(ignoring(404));
  if (!old) {
    return {
      text: `Protected ${name}: nobody may push, and only Maintainers may merge.`,
      change: () =>
        client.write('POST', path, { name, push_access_level: NOBODY, merge_access_level: MAINTAINER }),
    };
  }

  const isOpen = [...old.push_access_levels, ...old.merge_access_levels].some(
    ({ access_level: level }) => level && level < MAINTAINER,
  );
  const advice = isOpen
    ? ' It lets Developers merge or push past the gate, which you may want to change.'
    : '';
  return { text: `The protection of ${name} is in place.${advice}` };
}

/** Only a Maintainer may read webhooks, and their deliveries only since GitLab 17.3. */
export async function faultOfWebhook(client: GitlabClient, project: string): Promise<string | undefined> {
  const path = `${projectPath(project)}/hooks`;
  const hooks = await client.list(`${path}?`, hook).catch(ignoring(401, 403, 404));
  const own = hooks?.filter(({ url }) => /\/connection\/[^/]+\/payload/.test(url)) ?? [];
  if (own.some(({ alert_status }) => alert_status !== 'executable'))
    return `GitLab has switched off the webhook of ${project}, since it has failed. Test it there to switch it on again.`;

  for (const { id } of own) {
    const deliveries = await client
      .get(`${path}/${id}/events?per_page=${CHECKED_DELIVERIES}`, z.array(delivery))
      .catch(ignoring(403, 404));
    const latest = deliveries?.[0]?.response_status;
    if (latest !== undefined && !latest.startsWith('2'))
      return (
        `The last webhook of ${project} has failed with "${latest}". ` +
        'Check that GitLab can reach the site, and that the secret token is the webhook_token.'
      );
  }
  return undefined;
}
