/** Takes the status that a CI reports for a project of the local driver. The CLI and the web API both use it. */
import { EXTERNAL } from '../../actors/addresses.ts';
import type { Source } from '../../drivers/source.ts';
import type { PostedStatus } from '../../model/builds/external.ts';
import type { ProjectId } from '../../model/change.ts';
import { UserError } from '../../model/faults/errors.ts';
import type { ControlChannel } from './channel.ts';

export async function storeStatus(
  source: Source | undefined,
  { connection, project }: ProjectId,
  commit: string,
  status: PostedStatus,
): Promise<void> {
  if (source?.ci?.postStatus) return source.ci.postStatus(project, commit, status);
  throw new UserError(
    `${project} is on the connection ${connection}, which is not local. Post the status to its forge.`,
  );
}

/** This only hastens the next reading, so it never rejects. */
export async function announceStatus(
  channel: ControlChannel,
  { connection }: ProjectId,
  commit: string,
): Promise<void> {
  await channel
    .post(EXTERNAL, { type: 'statuses-posted', connection, commits: [commit] })
    .catch(() => undefined);
}
