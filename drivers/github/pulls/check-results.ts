/** What has been said of a commit. Statuses and check runs are one kind of thing here, as in branch protection. */
import { z } from 'zod';

import type { GithubClient } from '../api/client.ts';
import { checkRuns, status, type CheckRun } from '../api/replies.ts';

export interface Result {
  readonly kind: 'status' | 'check';
  readonly id: number;
  readonly by: string;
  readonly appId?: number;
  readonly name: string;
  readonly state: string;
}

export interface Results {
  /** The latest of each name from each user or app, oldest first. */
  readonly latest: readonly Result[];
  /** Also those that later ones have replaced. */
  readonly all: readonly Result[];
  /** True if the credential may not read check runs, as a fine-grained token may not in a private repository. */
  readonly lacksChecks: boolean;
}

/** Gives nothing if the credential may not read them. */
export function readCheckRuns(
  client: GithubClient,
  project: string,
  ref: string,
): Promise<CheckRun[] | undefined> {
  const read = () => client.list(project, 'GET /commits/{ref}/check-runs', { ref }, checkRuns);

  // GitHub answers 404 for a commit that it has yet to find, so only 403 means that they are withheld.
  return client.optional.read(project, 'check-runs', read, [403]);
}

export async function readResults(client: GithubClient, project: string, ref: string): Promise<Results> {
  const [statuses, runs] = await Promise.all([
    client.list(project, 'GET /commits/{ref}/statuses', { ref }, z.array(status)),
    readCheckRuns(client, project, ref),
  ]);
  const all = [
    ...statuses.map(({ id, creator, context, state }): Result => ({
      kind: 'status',
      id,
      by: creator,
      name: context,
      state,
    })),
    ...(runs ?? []).map(resultOfRun),
  ];

  // By id, since a check that is asked for again has no time until it starts.
  const latest = new Map(
    all.sort(byId).map((result) => [`${result.kind} ${result.by} ${result.name}`, result]),
  );
  return { latest: [...latest.values()].sort(byId), all, lacksChecks: runs === undefined };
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
