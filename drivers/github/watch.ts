/** The polling mode, for a site that GitHub cannot reach. Where nothing has happened, every request is a free one. */
import type { Logger } from 'pino';
import { z } from 'zod';

import type { Mirrors } from '../../git/mirror.ts';
import type { ChangeName } from '../hosted/forge.ts';
import type { Intake } from '../hosted/intake.ts';
import type { Watch } from '../hosted/news.ts';
import type { Draft } from '../remote/draft.ts';
import type { Patience } from '../remote/patience.ts';
import { KNOWN, MAX_CLOSED_CHANGES, orNothing } from '../remote/reading.ts';
import { findMoves } from '../remote/refs.ts';
import { Rounds } from '../remote/rounds.ts';
import { readDefaultBranch } from './branches.ts';
import type { GithubClient } from './client.ts';
import { eventsBetween, sightOf, type Sight } from './differences.ts';
import { commentEvent, pullEvent, settingsEvent } from './events.ts';
import type { PullReader } from './reader.ts';
import { comment, listedPull, type ListedPull } from './replies.ts';
import { readResults } from './results.ts';

export interface WatchParts {
  readonly client: GithubClient;
  readonly reader: PullReader;
  readonly mirrors: Mirrors;
  readonly patience: Patience;
  readonly log: Logger;
  readonly projects: () => Promise<readonly string[]>;
}

interface Visit extends WatchParts {
  readonly project: string;
  readonly intake: Intake;
  readonly draft: Draft;
  readonly signal: AbortSignal;
}

/** Times are GitHub's, whose texts sort as the times do. */
interface ProjectSight {
  readonly defaultBranch: string;
  /** The newest pull request at the first look. It and the older ones are not announced as opened. */
  readonly lastOld: number;
  /** The latest update of a pull request that has been seen. */
  readonly updatedAt: string;
}

export function githubWatch(parts: WatchParts, intervalMs: number): Watch {
  const rounds = new Rounds(intervalMs);

  return (intake, { draft }, signal) => {
    const visit = (project: string) =>
      parts.patience.run(
        () => orNothing(parts.log, project, lookAtProject({ ...parts, project, intake, draft, signal })),
        signal,
      );
    return rounds.run(parts.projects, visit, signal);
  };
}

async function lookAtProject(visit: Visit): Promise<void> {
  const { client, mirrors, project, intake, draft, log } = visit;
  const key = `project ${project}`;
  const before = draft.get<ProjectSight>(key);

  const defaultBranch = await readDefaultBranch(client, project);
  const pulls = await listPulls(visit, before?.updatedAt);
  const lastOld = before?.lastOld ?? Math.max(0, ...pulls.map(({ number }) => number));
  const updatedAt =
    pulls
      .map((pull) => pull.updated_at)
      .sort()
      .at(-1) ??
    before?.updatedAt ??
    '';

  if (before && before.defaultBranch !== defaultBranch) await intake.take(settingsEvent(project));
  draft.set(key, { defaultBranch, lastOld, updatedAt: before?.updatedAt ?? updatedAt });

  for (const move of await findMoves(mirrors, draft, project, log)) {
    await intake.take({ about: 'ref', type: 'push', facts: {}, ...move });
  }
  for (const pull of pulls) {
    if (visit.signal.aborted) return;
    await orNothing(
      log,
      `${project}#${pull.number}`,
      lookAtPull(visit, pull, pull.number > lastOld && pull.created_at >= (before?.updatedAt ?? '')),
    );
  }
  draft.set(key, { defaultBranch, lastOld, updatedAt });
}

/** The open ones, and those that were closed or touched since the time, in the order of their numbers. */
async function listPulls({ client, project }: Visit, since: string | undefined): Promise<ListedPull[]> {
  const isOld = (pull: ListedPull) => since === undefined || pull.updated_at < since;
  const list = (state: string, isLast?: typeof isOld) =>
    client.list(
      project,
      'GET /pulls',
      { state, sort: 'updated', direction: 'desc' },
      z.array(listedPull),
      isLast,
    );

  const open = await list('open');
  const closed = (await list('closed', isOld)).filter(
    (pull, index) => !isOld(pull) || (since === undefined && index === 0),
  );
  return [...new Map([...open, ...closed].map((pull) => [pull.number, pull])).values()].sort(
    (a, b) => a.number - b.number,
  );
}

async function lookAtPull(visit: Visit, listed: ListedPull, isNew: boolean): Promise<void> {
  const { client, reader, project, intake, draft } = visit;
  const name: ChangeName = { project, number: listed.number };
  const key = `sight ${project} ${listed.number}`;
  const before = draft.get<Sight>(key);

  // Times are given in seconds, so one that has not changed proves nothing.
  const comments = await client.list(
    project,
    'GET /issues/{issue_number}/comments',
    { issue_number: name.number },
    z.array(comment),
  );
  const lastComment = Math.max(before?.lastComment ?? 0, ...comments.map(({ id }) => id));
  if (before?.lastComment === lastComment && (await looksTheSame(visit, listed, before))) return;

  const snapshot = await reader.read(name);
  const now = sightOf(snapshot.reading, lastComment);
  const said = comments
    .filter(({ id }) => id > (before?.lastComment ?? 0))
    .flatMap(({ user, body }) => commentEvent(name, user, body) ?? []);
  const events = before || isNew ? [...eventsBetween(name, before, now, snapshot.reading), ...said] : [];

  intake.offer(snapshot);
  await intake.announce(events.length > 0 ? events : [pullEvent(name, {}, { type: KNOWN })]);

  draft.set(key, now);
  if (now.closed && !before?.closed) draft.retire(key, MAX_CLOSED_CHANGES);
}

/** By conditional requests alone. A status or a check does not count as an update of its pull request. */
async function looksTheSame(
  { client, reader, project }: Visit,
  pull: ListedPull,
  before: Sight,
): Promise<boolean> {
  const [reviews, results] = await Promise.all([
    reader.reviews({ project, number: pull.number }),
    readResults(client, project, pull.head.sha),
  ]);
  return JSON.stringify(sightOf({ pull, reviews, results }, before.lastComment)) === JSON.stringify(before);
}
