/** Finds what `sluice doctor` should report about a repository. Each finding is a sentence with its remedy. */
import { NO_COMMIT } from '../../../model/change.ts';
import { UserError } from '../../../model/faults/errors.ts';
import type { LandingWay } from '../../hosted/landing/settings.ts';
import { APPLY, unprotected } from '../../hosted/setup.ts';
import { hasStatus, ignoring } from '../../remote/requests/errors.ts';
import type { WebhookTest } from '../../source.ts';
import { repoPath, type GiteaClient } from '../api/client.ts';
import type { GiteaRepository } from '../api/replies.ts';
import { forbiddenMethodsOf, type GiteaParts } from '../pulls/reader.ts';
import { flawOf, hooksOf, type Hook } from './hooks.ts';

export interface Expectations {
  readonly landing: LandingWay;
  /** The path of the connection's webhooks, unless it polls. */
  readonly webhookPath?: string;
}

export async function setupProblemsOf(
  parts: GiteaParts,
  expected: Expectations,
  project: string,
): Promise<string[]> {
  const { client } = parts;
  const repository = await client.repository(project);
  refuseSha256(repository);
  if (!repository.permissions?.push)
    return [`It cannot merge in ${project}. Make the token's account an administrator there.`];

  const scopes = await missingScopes(client, project);
  const findings = [
    scopes.length > 0 && `Its api_token lacks the scope ${scopes.join(' and ')}. Make a new one.`,
    !repository.permissions.admin &&
      `The token's account does not administer ${project}, so it cannot read the webhook, ` +
        "the rules of protection or people's rights. Make it an administrator.",
    repository.permissions.admin && (await faultOfWebhook(client, expected, project)),
    await faultOfProtection(parts, expected, project, repository.default_branch),
    ...faultsOfMethods(expected, project, repository),
  ];
  return findings.filter((finding) => typeof finding === 'string');
}

export function refuseSha256({ full_name: name, object_format_name: format }: GiteaRepository): void {
  if (format === 'sha256')
    throw new UserError(
      `${name} has SHA-256 objects, which Sluice cannot read. Use a repository with SHA-1.`,
    );
}

/** Gitea shows no token its own scopes, but checks them before all else. These requests fail later, and write nothing. */
async function missingScopes(client: GiteaClient, project: string): Promise<string[]> {
  const trials = {
    'write:repository': () => client.send('DELETE', `${repoPath(project)}/tags/${NO_COMMIT}..`),
    'write:issue': () => client.send('DELETE', `${repoPath(project)}/issues/comments/0`),
    'read:user': () => client.account(),
  };

  const missing: string[] = [];
  for (const [scope, trial] of Object.entries(trials)) {
    const error = await trial().then(
      () => undefined,
      (thrown: unknown) => thrown,
    );
    if (hasStatus(error, 403) && /scope/.test(error.words)) missing.push(scope);
  }
  return missing;
}

/** Implements `Source.webhookTestOf`. Gitea's API does not show how deliveries went. */
export async function webhookTestOf(
  client: GiteaClient,
  expected: Expectations,
  project: string,
): Promise<WebhookTest | undefined> {
  const hook = await ownHookOf(client, expected, project);
  if (!hook) return undefined;

  return {
    send: () => client.send('POST', `${repoPath(project)}/hooks/${hook.id}/tests`),
    remedy:
      `${client.baseUrl}/${project}/settings/hooks/${hook.id} shows why. The forge calls a private address such as a LAN's only if ` +
      "ALLOWED_HOST_LIST in its [webhook] section has it, and the webhook's secret must be the webhook_token.",
  };
}

async function ownHookOf(
  client: GiteaClient,
  { webhookPath }: Expectations,
  project: string,
): Promise<Hook | undefined> {
  const hooks = (await hooksOf(client, project).catch(ignoring(403))) ?? [];
  const own = hooks.filter(({ config }) => webhookPath !== undefined && config.url.endsWith(webhookPath));
  return own.find((hook) => flawOf(hook) === undefined) ?? own[0];
}

async function faultOfWebhook(
  client: GiteaClient,
  expected: Expectations,
  project: string,
): Promise<string | undefined> {
  if (expected.webhookPath === undefined) return undefined;

  const hook = await ownHookOf(client, expected, project);
  if (!hook)
    return `${project} has no webhook to this site. Unless its organization or its server has one, ${APPLY}`;

  const flaw = flawOf(hook);
  return flaw && `The webhook of ${project} ${flaw}. ${APPLY}`;
}

async function faultOfProtection(
  { protections }: GiteaParts,
  { landing }: Expectations,
  project: string,
  name: string,
): Promise<string | undefined> {
  const protection = await protections.branch(project, name, 'fresh').catch(ignoring(404));
  if (!protection) return undefined;

  const subject = `The branch ${name} of ${project}`;
  if (!protection.protected) return unprotected(project, name);
  if (!protection.user_can_merge) return `${subject} does not let the token's account merge. ${APPLY}`;
  if (landing === 'push' && !protection.user_can_push)
    return `${subject} does not let the token's account push. ${APPLY}`;
  if (landing === 'api' && (await protections.rule(project, protection, 'fresh'))?.block_on_outdated_branch)
    return `${subject} takes no pull request that is behind it, as most in a queue are. Turn that off, or set landing=push.`;
  return undefined;
}

function faultsOfMethods(
  { landing }: Expectations,
  project: string,
  repository: GiteaRepository,
): (string | false)[] {
  return [
    forbiddenMethodsOf(repository).includes('merge') &&
      `${project} allows no merge commits. Make sure that its merge-mode is a method that it allows.`,
    landing === 'push' &&
      repository.allow_manual_merge === false &&
      `${project} does not allow "Manually merged", so a pull request that lands shows as closed. ${APPLY}`,
  ];
}
