import { z } from 'zod';

import { UserError } from '../../model/errors.ts';
import type { GithubClient } from './client.ts';

const APP_NEEDS = ['contents', 'pull_requests'];

const repository = z.object({ permissions: z.object({ push: z.boolean() }).optional() });

/** GitHub tells what a token's user may do, and not what the token itself has been limited to. */
export async function assertMayMerge(client: GithubClient, project: string): Promise<void> {
  const { token, permissions } = await client.credentials.of(project);
  const refuse = (remedy: string) => new UserError(`It cannot merge in ${project}. ${remedy}.`);
  if (token === undefined) throw refuse('Install the app there, or set api_token');

  if (permissions) {
    const lacking = APP_NEEDS.filter((name) => permissions[name] !== 'write');
    if (lacking.length > 0) throw refuse(`Let the app write ${lacking.join(' and ')}`);
  } else if (!(await client.ask(project, 'GET', {}, repository)).permissions?.push) {
    throw refuse("Give the token's user the role Write");
  }
}
