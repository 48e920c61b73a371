/** GitLab's part in external jobs. A commit's statuses are the jobs of its pipelines, and what other CIs have posted. */
import { z } from 'zod';

import { asLink, type CiState, type CiStatus } from '../../model/builds/external.ts';
import { RECENT_COMMITS, type CiForge } from '../hosted/ci.ts';
import { isJobDescription } from '../hosted/live/forge.ts';
import { commitId } from '../remote/replies.ts';
import { projectPath, type GitlabClient } from './client.ts';

/**
 * A job in any other state is still to come, even one that waits to be started by hand. GitLab skips a job when one
 * before it has failed, so here that is no pass.
 */
const STATES = new Map<string, CiState>([
  ['success', 'success'],
  ['failed', 'failure'],
  ['skipped', 'failure'],
  ['canceled', 'cancelled'],
]);

const ENDED = ['success', 'failed', 'canceled', 'skipped'];

const status = z.object({
  id: z.number(),
  name: z.string(),
  status: z.string(),
  ref: z.string().nullish(),
  description: z.string().nullish(),
  target_url: z.string().nullish(),
  author: z.object({ username: z.string() }).nullish(),
});
const commits = z.array(z.object({ id: commitId }).transform(({ id }) => id));
const pipeline = z.object({ id: z.number(), status: z.string() });

export function gitlabCi(client: GitlabClient): CiForge {
  return {
    async statuses(project, commit) {
      const all = await client.list(
        `${projectPath(project)}/repository/commits/${commit}/statuses?all=true`,
        status,
      );

      return all
        .filter(({ description }) => !isJobDescription(description))
        .sort((a, b) => a.id - b.id)
        .map((row) => asCiStatus(row, `${client.baseUrl}/${project}/-/jobs/${row.id}`));
    },

    recentCommits: (project) =>
      client.get(`${projectPath(project)}/repository/commits?per_page=${RECENT_COMMITS}`, commits),

    async cancelRuns(project, branch) {
      const path = `${projectPath(project)}/pipelines`;
      const pipelines = await client.list(`${path}?ref=${encodeURIComponent(branch)}`, pipeline);

      for (const { id } of pipelines.filter((one) => !ENDED.includes(one.status)))
        await client.write('POST', `${path}/${id}/cancel`);
    },
  };
}

/** A job of GitLab's own CI is listed with no address. Only its `ref` is sure: for another CI, GitLab may guess one. */
function asCiStatus(row: z.output<typeof status>, jobUrl: string): CiStatus {
  const link = row.target_url ?? jobUrl;
  return {
    id: String(row.id),
    name: row.name,
    state: STATES.get(row.status) ?? 'pending',
    by: row.author?.username ?? 'ghost',
    link: asLink(link),
    branch: (link === jobUrl && row.ref) || undefined,
  };
}
