/** Works out what a user or the credential may do, and what `sluice doctor` should report about a project. */
import { z } from 'zod';

import { unprotected } from '../../hosted/setup.ts';
import { hasStatus, ignoring } from '../../remote/requests/errors.ts';
import type { GithubClient } from '../api/client.ts';
import type { Credential } from '../api/credentials.ts';
import { readCheckRuns } from '../pulls/check-results.ts';
import { readRules } from './branch-rules.ts';
import { readRepository, type RepositoryFacts } from './repository.ts';
import { faultOfWebhook } from './setup.ts';

const APP_NEEDS = ['contents', 'pull_requests'];

const collaborator = z.object({ permission: z.string() });
const protectedBranch = z.object({ protected: z.boolean() });

/** GitHub reports `none` for every app. But an app can review only with write access, so its review counts. */
export async function permissionOf(
  client: GithubClient,
  project: string,
  username: string,
  hasReviewed: boolean,
): Promise<string> {
  if (username.endsWith('[bot]')) return hasReviewed ? 'write' : 'none';
  if (!(await client.credentials.of(project)).token) return 'none';

  const route = 'GET /collaborators/{username}/permission';
  const read = () =>
    client.ask(project, route, { username }, collaborator).catch((error: unknown) => {
      // GitHub never reveals permissions to a read-only credential.
      if (hasStatus(error, 403) && /must have .*access/i.test(error.words)) return { permission: 'none' };
      throw error;
    });
  return (await client.optional.read(project, `user ${username}`, read, [404]))?.permission ?? 'none';
}

/** GitHub does not reveal what a fine-grained token may do, so such a token is never known to lack the right. */
export function lacksWorkflowRight({ permissions }: Credential, { scopes }: RepositoryFacts): boolean {
  return permissions ? permissions.workflows !== 'write' : scopes?.includes('workflow') === false;
}

export async function setupProblemsOf(
  client: GithubClient,
  project: string,
  webhookPath: string,
): Promise<string[]> {
  const credential = await client.credentials.of(project);
  const repository = await readRepository(client, project);
  const remedy = remedyForMerging(credential, repository);
  if (remedy !== undefined) return [`It cannot merge in ${project}. ${remedy}.`];

  const { defaultBranch, forbiddenMethods } = repository;
  const rules = await readRules(client, project, defaultBranch);
  const branch = await client
    .ask(project, 'GET /branches/{branch}', { branch: defaultBranch }, protectedBranch)
    .catch(ignoring(404));
  const findings = [
    await faultOfWebhook(client, project, webhookPath),
    branch?.protected === false && rules.length === 0 && unprotected(project, defaultBranch),
    (await readCheckRuns(client, project, defaultBranch)) === undefined &&
      `It cannot read the check runs of ${project}, so no change enters a gate while one is required. ` +
        (credential.isApp
          ? 'Let the app read checks.'
          : 'Use an app or a classic token: a fine-grained one never can.'),
    lacksWorkflowRight(credential, repository) &&
      'It cannot merge a change to .github/workflows. ' +
        (credential.isApp ? 'Let the app write workflows.' : 'Give the token the scope workflow.'),
    forbiddenMethods.includes('merge') &&
      `${project} allows no merge commits. Make sure that its merge-mode is a method that it allows.`,
    rules.some(({ type }) => type === 'merge_queue') &&
      `${project} has GitHub's merge queue, which refuses the gate's merges. Turn it off.`,
  ];
  return findings.filter((finding) => typeof finding === 'string');
}

/** GitHub reveals what a token's user may do. Of the token itself, it reveals only a classic token's scopes. */
function remedyForMerging({ token, permissions }: Credential, facts: RepositoryFacts): string | undefined {
  const { mayPush, scopes } = facts;
  if (token === undefined) return 'Install the app there, or set api_token';
  if (permissions) {
    const lacking = APP_NEEDS.filter((name) => permissions[name] !== 'write');
    return lacking.length > 0 ? `Let the app write ${lacking.join(' and ')}` : undefined;
  }

  if (scopes && !scopes.includes('repo') && !scopes.includes('public_repo'))
    return 'Give the token the scope repo';
  return mayPush ? undefined : "Give the token's user the role Write";
}
