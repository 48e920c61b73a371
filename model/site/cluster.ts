/** What a node says of itself to the others. */
import { z } from 'zod';

import { waitSchema } from '../faults/wait.ts';

export const memberSchema = z.object({
  node: z.string(),
  incarnation: z.string(),
  hostname: z.string(),
  roles: z.array(z.string()),
  version: z.string(),
  /** The newest stored format that the node reads. A node of format 1 does not say. */
  format: z.number().optional(),
  state: z.string(),
  cells: z.array(z.string()),
  /** A digest of each part of its site file that should be the same on every node. */
  settings: z.record(z.string(), z.string()),
  /** The pool's owner lists the nodes whose executors are paused, since executors may not ask the pool themselves. */
  pausedExecutors: z.array(z.string()).optional(),
  troubles: z.array(z.object({ connection: z.string(), cause: z.string() })),
  waits: z.array(waitSchema).optional(),
});

export type ClusterMember = z.output<typeof memberSchema>;

/** Lists the parts of the site file that both nodes have, and in which they differ. */
export function differences(
  { settings: ours }: Pick<ClusterMember, 'settings'>,
  { settings: theirs }: ClusterMember,
): string[] {
  return Object.keys(ours).filter((part) => Object.hasOwn(theirs, part) && theirs[part] !== ours[part]);
}
