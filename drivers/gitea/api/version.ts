/** What a server can do, by its version. Forgejo adds the version of Gitea that it matches, as in `11.0.1+gitea-1.22.0`. */
import { z } from 'zod';

import type { GiteaClient } from './client.ts';

export interface ServerKind {
  readonly isForgejo: boolean;
  /** Gitea sends a webhook for a commit status since 1.24. Forgejo sends none. */
  readonly sendsStatuses: boolean;
}

export async function readServerKind(client: GiteaClient): Promise<ServerKind> {
  const { version } = await client.get('/version', z.object({ version: z.string() }));
  const isForgejo = /\+gitea-/.test(version);
  const [, major = 0, minor = 0] = /^v?(\d+)\.(\d+)/.exec(version)?.map(Number) ?? [];

  return { isForgejo, sendsStatuses: !isForgejo && (major > 1 || minor >= 24) };
}
