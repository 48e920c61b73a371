/** Reads a commit's statuses and check runs. They are treated alike here, as they are in branch protection. */
import type { z } from 'zod';

import { isJobDescription } from '../../hosted/live/forge.ts';
import type { CheckResult } from '../../pull-requests/events.ts';
import type { GithubClient } from '../api/client.ts';
import { checkRuns, status, type CheckRun } from '../api/replies.ts';

export interface CheckResults {
  /** The latest result of each name from each user or app, oldest first. */
  readonly latest: readonly CheckResult[];
  /** Every result, including those that later ones have replaced. */
  readonly all: readonly CheckResult[];
  /** True if the credential may not read check runs, as a fine-grained token may not in a private repository. */
  readonly lacksChecks: boolean;
}

/** Returns undefined if the credential may not read check runs. */
export function readCheckRuns(
  client: GithubClient,
  project: string,
  ref: string,
): Promise<CheckRun[] | undefined> {
  const read = () => client.list(project, 'GET /commits/{ref}/check-runs', { ref }, checkRuns);

  // GitHub answers 404 for a commit that it has yet to find, so only 403 means that check runs are withheld.
  return client.optional.read(project, 'check-runs', read, [403]);
}

export async function readResults(client: GithubClient, project: string, ref: string): Promise<CheckResults> {
  const [statuses, runs] = await Promise.all([
    client.list(project, 'GET /commits/{ref}/statuses', { ref }, status.array()),
    readCheckRuns(client, project, ref),
  ]);
  const all = [...statuses.map(resultOfStatus), ...(runs ?? []).map(resultOfRun)];

  // Results are ordered by id, since a rerequested check has no time until it starts.
  const latest = new Map(
    all.sort(byId).map((result) => [`${result.kind} ${result.by} ${result.name}`, result]),
  );
  return { latest: [...latest.values()].sort(byId), all, lacksChecks: runs === undefined };
}

function resultOfStatus({ id, creator, context, state, description }: z.output<typeof status>): CheckResult {
  return { kind: 'status', id, by: creator, name: context, state, isOfJob: isJobDescription(description) };
}

export function resultOfRun({ id, app, name, status, conclusion }: Omit<CheckRun, 'output'>): CheckResult {
  const state = status === 'completed' ? (conclusion ?? 'pending') : 'pending';
  return { kind: 'check', id, by: app?.slug ?? 'unknown', appId: app?.id, name, state };
}

function byId(a: CheckResult, b: CheckResult): number {
  return a.id - b.id;
}
