/** Works out what `sluice init --apply` must change in a repository, and checks it for `sluice doctor`. */
import { z } from 'zod';

import { UserError } from '../../../model/faults/errors.ts';
import { APPLY } from '../../hosted/setup.ts';
import { ignoring } from '../../remote/requests/errors.ts';
import type { SetupPlan, SetupStep } from '../../starter.ts';
import type { GithubClient } from '../api/client.ts';
import { readRules } from './branch-rules.ts';

const EVENTS = [
  'push',
  'pull_request',
  'pull_request_review',
  'issue_comment',
  'status',
  'check_run',
  'repository',
  'branch_protection_rule',
];

const CHECKED_DELIVERIES = 10;

const repository = z.object({
  default_branch: z.string(),
  permissions: z.object({ admin: z.boolean().optional() }).optional(),
});
const hook = z.object({
  id: z.number(),
  active: z.boolean(),
  events: z.array(z.string()),
  config: z.object({ url: z.string().optional() }),
});
const delivery = z.object({ status_code: z.number(), status: z.string() });
const protection = z.object({
  required_status_checks: z.object({ contexts: z.array(z.string()) }).nullish(),
});

export async function planGithubSetup(client: GithubClient, plan: SetupPlan): Promise<SetupStep[]> {
  const { default_branch: branch, permissions } = await client.ask(plan.project, 'GET', {}, repository);
  if (permissions?.admin === false)
    throw new UserError(
      `The token's account does not administer ${plan.project}. Give it the role Admin for this step.`,
    );

  return [...(await webhookSteps(client, plan)), await protectionStep(client, plan, branch)];
}

async function webhookSteps(client: GithubClient, { project, webhook }: SetupPlan): Promise<SetupStep[]> {
  if (!webhook) return [];

  const { url, secret, isNewSecret } = webhook;
  const fields = { active: true, events: EVENTS, config: { url, content_type: 'json', secret } };
  const old = (await client.list(project, 'GET /hooks', {}, hook.array())).find(
    ({ config }) => config.url === url,
  );
  if (!old)
    return [
      {
        text: `Added a webhook to ${url}.`,
        change: () => client.send(project, 'POST /hooks', { name: 'web', ...fields }),
      },
    ];

  const hasEvents = old.events.includes('*') || EVENTS.every((event) => old.events.includes(event));
  if (old.active && hasEvents && !isNewSecret) return [{ text: `The webhook to ${url} is in place.` }];
  return [
    {
      text: `Updated the webhook to ${url}.`,
      change: () => client.send(project, 'PATCH /hooks/{hook_id}', { hook_id: old.id, ...fields }),
    },
  ];
}

async function protectionStep(
  client: GithubClient,
  { project, gateStatus }: SetupPlan,
  branch: string,
): Promise<SetupStep> {
  const route = '/branches/{branch}/protection';
  const classic = await client.ask(project, `GET ${route}`, { branch }, protection).catch(ignoring(404));
  const ruled = (await readRules(client, project, branch)).flatMap(
    ({ parameters }) => parameters.required_status_checks ?? [],
  );

  const required = [
    ...(classic?.required_status_checks?.contexts ?? []),
    ...ruled.map(({ context }) => context),
  ];
  if (required.includes(gateStatus)) return { text: `The protection of ${branch} is in place.` };

  const text = `Protected ${branch}: a merge needs the status ${gateStatus}.`;
  const step = (request: string, values: object): SetupStep => ({
    text,
    change: () => client.send(project, request, { ...values }),
  });
  const contexts = [gateStatus];

  if (classic?.required_status_checks)
    return step(`POST ${route}/required_status_checks/contexts`, { branch, contexts });
  if (classic) return step('POST /rulesets', rulesetOf(gateStatus));

  const nothingElse = { enforce_admins: null, required_pull_request_reviews: null, restrictions: null };
  return step(`PUT ${route}`, {
    branch,
    required_status_checks: { strict: false, contexts },
    ...nothingElse,
  });
}

/** Protection that requires no checks gets its first only by being replaced whole. A ruleset adds to it instead. */
function rulesetOf(context: string): object {
  const parameters = { strict_required_status_checks_policy: false, required_status_checks: [{ context }] };
  return {
    name: 'Sluice',
    target: 'branch',
    enforcement: 'active',
    conditions: { ref_name: { include: ['~DEFAULT_BRANCH'], exclude: [] } },
    rules: [{ type: 'required_status_checks', parameters }],
  };
}

/** Only an administrator may read webhooks, and an app's or an organization's is not among them. */
export async function faultOfWebhook(
  client: GithubClient,
  project: string,
  path: string,
): Promise<string | undefined> {
  const hooks = await client.list(project, 'GET /hooks', {}, hook.array()).catch(ignoring(403, 404));
  const own = hooks?.find(({ config }) => config.url?.endsWith(path));
  if (!own) return undefined;
  if (!own.active) return `The webhook of ${project} is switched off. ${APPLY}`;

  const values = { hook_id: own.id, per_page: CHECKED_DELIVERIES };
  const deliveries = await client.ask(project, 'GET /hooks/{hook_id}/deliveries', values, delivery.array());
  const failed = deliveries.filter(({ status_code: code }) => code < 200 || code >= 300);

  const [latest] = deliveries;
  if (!latest || latest !== failed[0]) return undefined;
  return (
    `${failed.length} of the last ${deliveries.length} webhooks of ${project} have failed, the latest with "${latest.status}". ` +
    'Check that GitHub can reach the site, and that the secret is the webhook_token.'
  );
}
