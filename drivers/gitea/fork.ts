import { z } from 'zod';

import { repoPath, type GiteaClient } from './api/client.ts';
import { repository } from './api/replies.ts';

/** The head has no repository once the fork has been deleted. */
const pullHead = z.object({ head: z.object({ repo: repository.pick({ full_name: true }).nullish() }) });

/** Returns the name of the fork that a pull request comes from, if it comes from one. */
export async function forkOf(
  client: GiteaClient,
  project: string,
  number: number,
): Promise<string | undefined> {
  const { head } = await client.get(`${repoPath(project)}/pulls/${number}`, pullHead);
  const name = head.repo?.full_name;
  return name?.toLowerCase() === project.toLowerCase() ? undefined : name;
}
