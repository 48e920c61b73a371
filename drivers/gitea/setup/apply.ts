/** Works out what `sluice init --apply` must change in a repository. Protection that exists is only ever added to. */
import { z } from 'zod';

import { UserError } from '../../../model/faults/errors.ts';
import { ignoring } from '../../remote/requests/errors.ts';
import type { HttpClient } from '../../remote/requests/http.ts';
import { baseUrlOf, type SetupPlan, type SetupStep } from '../../starter.ts';
import { encodePath, GiteaClient, repoPath } from '../api/client.ts';
import { branch, listOf, type GiteaRepository } from '../api/replies.ts';
import { EVENTS, flawOf, hooksOf } from './hooks.ts';
import { refuseSha256 } from './problems.ts';

const rule = z.object({
  enable_push: z.boolean(),
  enable_push_whitelist: z.boolean(),
  push_whitelist_usernames: listOf(z.string()),
  enable_merge_whitelist: z.boolean(),
  merge_whitelist_usernames: listOf(z.string()),
  enable_status_check: z.boolean(),
  status_check_contexts: listOf(z.string()),
});

export async function planGiteaSetup(http: HttpClient, plan: SetupPlan): Promise<SetupStep[]> {
  const client = new GiteaClient(http, baseUrlOf(plan.server), plan.token);
  const { login } = await client.account();
  const repository = await client.repository(plan.project);
  refuseSha256(repository);
  if (!repository.permissions?.admin)
    throw new UserError(
      `${login}, whose token this is, does not administer ${plan.project}. Add it there as an administrator.`,
    );

  return [
    ...(await webhookSteps(client, plan)),
    await protectionStep(client, plan, repository.default_branch, login),
    manualMergeStep(client, plan, repository),
  ];
}

/** Gitea neither shows a webhook's secret nor changes it, so a webhook that may have another is made anew. */
async function webhookSteps(client: GiteaClient, { project, webhook }: SetupPlan): Promise<SetupStep[]> {
  if (!webhook) return [];

  const { url, secret, isNewSecret } = webhook;
  const path = `${repoPath(project)}/hooks`;
  const old = (await hooksOf(client, project)).filter(({ config }) => config.url === url);
  if (!isNewSecret && old.some((hook) => flawOf(hook) === undefined))
    return [{ text: `The webhook to ${url} is in place.` }];

  async function change(): Promise<void> {
    const config = { url, content_type: 'json', secret };
    await client.send('POST', path, { type: 'gitea', active: true, config, events: EVENTS });
    for (const { id } of old) await client.send('DELETE', `${path}/${id}`);
  }
  return [{ text: `${old.length > 0 ? 'Replaced the' : 'Added a'} webhook to ${url}.`, change }];
}

async function protectionStep(
  client: GiteaClient,
  plan: SetupPlan,
  name: string,
  login: string,
): Promise<SetupStep> {
  const { project, gateStatus } = plan;
  const found = await client
    .get(`${repoPath(project)}/branches/${encodePath(name)}`, branch)
    .catch(ignoring(404));
  if (!found) throw new UserError(`${project} has no branch ${name} yet. Push a first commit there.`);

  const rules = `${repoPath(project)}/branch_protections`;
  if (!found.protected) {
    const fields = { rule_name: name, required_approvals: 1, block_on_rejected_reviews: true };
    const pushing = { enable_push: true, enable_push_whitelist: true, push_whitelist_usernames: [login] };
    const checking = { enable_status_check: true, status_check_contexts: [gateStatus] };
    return {
      text: `Protected ${name}: only ${login} may push, and a merge needs an approval and the status ${gateStatus}.`,
      change: () => client.send('POST', rules, { ...fields, ...pushing, ...checking }),
    };
  }

  const path = `${rules}/${encodeURIComponent(found.effective_branch_protection_name)}`;
  const edits = editsOf(await client.get(path, rule), login, gateStatus);
  if (edits.length === 0) return { text: `The protection of ${name} is in place.` };

  return {
    text: `Changed the protection of ${name}: ${edits.map(([words]) => words).join(', and ')}.`,
    change: () =>
      client.send('PATCH', path, Object.fromEntries(edits.flatMap(([, fields]) => Object.entries(fields)))),
  };
}

function editsOf(
  now: z.output<typeof rule>,
  login: string,
  status: string,
): (readonly [words: string, fields: object])[] {
  const edits: [string, object][] = [];

  const pushers = now.enable_push && now.enable_push_whitelist ? now.push_whitelist_usernames : [];
  if (!pushers.includes(login)) {
    const fields = {
      enable_push: true,
      enable_push_whitelist: true,
      push_whitelist_usernames: [...pushers, login],
    };
    edits.push([`${now.enable_push && !now.enable_push_whitelist ? 'only ' : ''}${login} may push`, fields]);
  }

  if (now.enable_merge_whitelist && !now.merge_whitelist_usernames.includes(login))
    edits.push([
      `${login} may merge`,
      { merge_whitelist_usernames: [...now.merge_whitelist_usernames, login] },
    ]);

  // A check that names no status requires them all.
  const named = now.status_check_contexts.length > 0 ? now.status_check_contexts : ['*'];
  const required = now.enable_status_check ? named : [];
  if (!required.includes(status))
    edits.push([
      `a merge needs the status ${status}`,
      { enable_status_check: true, status_check_contexts: [...required, status] },
    ]);

  return edits;
}

function manualMergeStep(
  client: GiteaClient,
  { project }: SetupPlan,
  repository: GiteaRepository,
): SetupStep {
  if (repository.allow_manual_merge) return { text: 'A pull request can be marked as manually merged.' };

  const doubt =
    repository.allow_manual_merge === undefined
      ? ' Forgejo does not show whether it was allowed before.'
      : '';
  return {
    text: `Allowed "Manually merged", so that a pull request shows as merged once Sluice has pushed it.${doubt}`,
    change: () =>
      client.send('PATCH', repoPath(project), { has_pull_requests: true, allow_manual_merge: true }),
  };
}
