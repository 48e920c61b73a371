/** GitHub's part in external jobs. Statuses and check runs count alike, as they do in branch protection. */
import { z } from 'zod';

import { asLink, type CiState, type CiStatus } from '../../model/builds/external.ts';
import { RECENT_COMMITS, type CiForge } from '../hosted/ci.ts';
import { isJobDescription } from '../hosted/live/forge.ts';
import { commitId } from '../remote/replies.ts';
import { ignoring } from '../remote/requests/errors.ts';
import type { GithubClient } from './api/client.ts';
import { status, type CheckRun } from './api/replies.ts';
import { pipelineOfJobCheck } from './check-runs.ts';
import { readCheckRuns, resultOfRun } from './pulls/check-results.ts';

/** Any other state of a status, or conclusion of a check run, is a failure. */
const STATES = new Map<string, CiState>([
  ['pending', 'pending'],
  ['success', 'success'],
  ['neutral', 'success'],
  ['skipped', 'skipped'],
  ['cancelled', 'cancelled'],
  ['stale', 'cancelled'],
]);

const commits = z.array(z.object({ sha: commitId }).transform(({ sha }) => sha));
const workflowRuns = z
  .object({ workflow_runs: z.array(z.object({ id: z.number(), status: z.string().nullable() })) })
  .transform(({ workflow_runs }) => workflow_runs);

export function githubCi(client: GithubClient): CiForge {
  return {
    async statuses(project, ref) {
      const [statuses, runs = []] = await Promise.all([
        client.list(project, 'GET /commits/{ref}/statuses', { ref }, status.array()),
        readCheckRuns(client, project, ref),
      ]);
      return [
        ...statuses
          .filter(({ description }) => !isJobDescription(description))
          .sort(byId)
          .map(ofStatus),
        ...runs
          .filter((run) => pipelineOfJobCheck(run) === undefined)
          .sort(byId)
          .map(ofCheckRun),
      ];
    },

    recentCommits: (project) => client.ask(project, 'GET /commits', { per_page: RECENT_COMMITS }, commits),

    async cancelRuns(project, branch) {
      const runs = await client.list(project, 'GET /actions/runs', { branch }, workflowRuns);

      // GitHub answers 409 for a run that has ended meanwhile.
      for (const { id } of runs.filter((run) => run.status !== 'completed'))
        await client.send(project, 'POST /actions/runs/{run_id}/cancel', { run_id: id }).catch(ignoring(409));
    },
  };
}

function ofStatus({ id, context, state, creator, target_url }: z.output<typeof status>): CiStatus {
  return { id: `status ${id}`, name: context, state: stateOf(state), by: creator, link: asLink(target_url) };
}

function ofCheckRun(run: CheckRun): CiStatus {
  const { id, name, state, by } = resultOfRun(run);
  return {
    id: `check ${id}`,
    name,
    state: stateOf(state),
    by,
    link: asLink(run.html_url ?? run.details_url),
  };
}

function stateOf(word: string): CiState {
  return STATES.get(word) ?? 'failure';
}

function byId(a: { readonly id: number }, b: { readonly id: number }): number {
  return a.id - b.id;
}
