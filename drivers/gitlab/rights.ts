import { z } from 'zod';

import { UserError } from '../../model/errors.ts';
import { projectPath, type GitlabClient } from './client.ts';

/** The lowest role that may merge. A protected branch may ask for more. */
const DEVELOPER = 30;

const level = z
  .object({ access_level: z.number() })
  .nullish()
  .transform((access) => access?.access_level ?? 0);

const projectReply = z.object({
  permissions: z.object({ project_access: level, group_access: level }).optional(),
});

export async function assertMayMerge(client: GitlabClient, project: string): Promise<void> {
  const { permissions = {} } = await client.get(projectPath(project), projectReply);
  if (Object.values<number>(permissions).some((each) => each >= DEVELOPER)) return;

  throw new UserError(`It cannot merge in ${project}. Set api_token to that of a Maintainer there.`);
}
