/** What has been said of a commit. Statuses and check runs are one kind of thing here, as in branch protection. */
import { z } from 'zod';

import type { GithubClient } from './client.ts';
import { checkRuns, status, type CheckRun } from './replies.ts';

export interface Result {
  readonly kind: 'status' | 'check';
  readonly id: number;
  readonly by: string;
  readonly appId?: number;
  readonly name: string;
  readonly state: string;
}

/** The latest of each name from each user or app, oldest first. */
export async function readResults(client: GithubClient, project: string, ref: string): Promise<Result[]> {
  const [statuses, runs] = await Promise.all([
    client.list(project, 'GET /commits/{ref}/statuses', { ref }, z.array(status)),
    client.list(project, 'GET /commits/{ref}/check-runs', { ref }, checkRuns),
  ]);
  const all = [
    ...statuses.map(({ id, creator, context, state }): Result => ({
      kind: 'status',
      id,
      by: creator,
      name: context,
      state,
    })),
    ...runs.map(resultOfRun),
  ];

  // By id, since a check that is asked for again has no time until it starts.
  const latest = new Map(
    all.sort(byId).map((result) => [`${result.kind} ${result.by} ${result.name}`, result]),
  );
  return [...latest.values()].sort(byId);
}

export function resultOfRun({ id, app, name, status, conclusion }: Omit<CheckRun, 'output'>): Result {
  const state = status === 'completed' ? (conclusion ?? 'pending') : 'pending';
  return { kind: 'check', id, by: app?.slug ?? 'unknown', appId: app?.id, name, state };
}

/** In the form that triggers and requirements match. */
export function spelled({ by, name, state }: Pick<Result, 'by' | 'name' | 'state'>): string {
  return `${by}:${name}:${state}`;
}

function byId(a: Result, b: Result): number {
  return a.id - b.id;
}
