import { z } from 'zod';

import { repoPath, type GiteaClient } from '../api/client.ts';
import { listOf } from '../api/replies.ts';

/** The events that a webhook is made with. `pull_request` stands for all those of pull requests. */
export const EVENTS = ['push', 'delete', 'status', 'pull_request'];

/** Gitea lists a webhook's events one by one. `status` is left out, since Forgejo has none. */
const NEEDED_EVENTS = [
  'push',
  'pull_request',
  'pull_request_sync',
  'pull_request_comment',
  'pull_request_review',
];

const hook = z.object({
  id: z.number(),
  active: z.boolean(),
  events: listOf(z.string()),
  branch_filter: z.string().default(''),
  config: z.object({ url: z.string() }),
});

export type Hook = z.output<typeof hook>;

export function hooksOf(client: GiteaClient, project: string): Promise<Hook[]> {
  return client.list(`${repoPath(project)}/hooks`, listOf(hook));
}

/** Completes a sentence that begins with the webhook. */
export function flawOf({ active, events, branch_filter: filter }: Hook): string | undefined {
  const missing = NEEDED_EVENTS.filter(
    (needed) => !events.some((event) => event === needed || event === `${needed}_approved`),
  );

  if (!active) return 'is switched off';
  if (missing.length > 0) return `lacks the events ${missing.join(', ')}`;
  return ['', '*', '**'].includes(filter) ? undefined : `is sent only for the branches ${filter}`;
}
