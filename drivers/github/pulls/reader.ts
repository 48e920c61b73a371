import { z } from 'zod';

import type { JsonObject } from '../../../model/values/json.ts';
import { changeAt } from '../../hosted/change-url.ts';
import {
  timeOf,
  type Approvals,
  type ChangeName,
  type ChangeReader,
  type Snapshot,
} from '../../hosted/forge.ts';
import { hasStatus, ignoring } from '../../remote/requests/errors.ts';
import type { GithubClient } from '../api/client.ts';
import type { PullContents } from './contents.ts';
import { factsOf, marksOf, type Reading } from './facts.ts';
import { listedPull, pull, review, stateOf, type Pull, type Review } from '../api/replies.ts';
import { readRepository, type RepositoryFacts } from '../repository/repository.ts';
import { readResults } from './check-results.ts';
import { isWriter, missingReviews, tallyOf, type Verdict } from './reviews.ts';
import { lacksWorkflowRight } from '../repository/permissions.ts';
import { classicWantsOwners, NO_DEMANDS, readDemands } from '../repository/branch-rules.ts';

export interface ReaderParts {
  readonly client: GithubClient;
  readonly contents: PullContents;
  readonly baseUrl: string;
  readonly projects: () => Promise<readonly string[]>;
}

export class PullReader implements ChangeReader {
  readonly #client: GithubClient;
  readonly #contents: PullContents;
  readonly #baseUrl: string;
  readonly #projects: ReaderParts['projects'];

  constructor({ client, contents, baseUrl, projects }: ReaderParts) {
    this.#client = client;
    this.#contents = contents;
    this.#baseUrl = baseUrl;
    this.#projects = projects;
  }

  labelOf({ project, number }: ChangeName): string {
    return `${project}#${number}`;
  }

  urlOf({ project, number }: ChangeName): string {
    return `${this.#baseUrl}/${project}/pull/${number}`;
  }

  nameIn(target: string): ChangeName | undefined {
    return changeAt(this.#baseUrl, target, /^([^/]+\/[^/]+)\/pull\/(\d{1,9})(\/|$)/);
  }

  async read({ project, number }: ChangeName): Promise<Snapshot & { readonly reading: Reading }> {
    const name = { project, number };
    const reading = await this.#readAll(name);
    const { pull: found, verdicts } = reading;

    return {
      ...name,
      reading,
      label: this.labelOf(name),
      ref: `refs/pull/${number}/head`,
      branch: found.base.ref,
      commit: found.head.sha,
      base: found.base.sha,
      state: stateOf(found),
      subject: found.title,
      author: found.user,
      description: found.body ?? '',
      createdMs: timeOf(found.created_at),
      updatedMs: timeOf(found.updated_at),
      marks: marksOf(reading),
      approvals: verdicts
        .filter(({ state }) => state === 'approved')
        .map((each) => ({ id: String(each.id), commit: each.commit_id ?? '', counts: isWriter(each) })),
      facts: (approvals) => this.#factsOf(project, reading, approvals),
    };
  }

  project(project: string): Promise<RepositoryFacts> {
    return readRepository(this.#client, project);
  }

  pull({ project, number }: ChangeName): Promise<Pull> {
    return this.#client.ask(project, 'GET /pulls/{pull_number}', { pull_number: number }, pull);
  }

  /** Without those that are still being written. */
  async reviews({ project, number }: ChangeName): Promise<Review[]> {
    const all = await this.#client.list(
      project,
      'GET /pulls/{pull_number}/reviews',
      { pull_number: number },
      z.array(review),
    );
    return all.filter(({ state }) => state !== 'pending');
  }

  async withHead(project: string, commit: string): Promise<number[]> {
    // GitHub answers 422 for a commit that it does not have.
    const pulls = await this.#client
      .list(project, 'GET /commits/{commit_sha}/pulls', { commit_sha: commit }, z.array(listedPull))
      .catch(ignoring(422));
    return (pulls ?? [])
      .filter(({ state, head }) => state === 'open' && head.sha === commit)
      .map(({ number }) => number);
  }

  /** GitHub gives every app the permission `none`. Yet only one that may write pull requests can review, and it counts. */
  async permissionOf(project: string, username: string, hasReviewed: boolean): Promise<string> {
    if (username.endsWith('[bot]')) return hasReviewed ? 'write' : 'none';
    if (!(await this.#client.credentials.of(project)).token) return 'none';

    const route = 'GET /collaborators/{username}/permission';
    const read = () =>
      this.#client
        .ask(project, route, { username }, z.object({ permission: z.string() }))
        .catch((error: unknown) => {
          // A credential that may only read is never told.
          if (hasStatus(error, 403) && /must have .*access/i.test(error.words)) return { permission: 'none' };
          throw error;
        });
    return (await this.#client.optional.read(project, `user ${username}`, read, [404]))?.permission ?? 'none';
  }

  async #readAll(name: ChangeName): Promise<Reading> {
    const { project } = name;
    const found = await this.pull(name);
    const isOpen = found.state === 'open';

    const [reviews, results, demands, repository] = await Promise.all([
      this.reviews(name),
      readResults(this.#client, project, found.head.sha),
      isOpen ? readDemands(this.#client, project, found) : NO_DEMANDS,
      isOpen ? this.project(project) : undefined,
    ]);
    return {
      pull: found,
      reviews,
      results,
      demands,
      verdicts: await this.#verdicts(project, reviews),
      forbiddenMethods: [...new Set([...(repository?.forbiddenMethods ?? []), ...demands.forbiddenMethods])],
      needsWorkflowRight:
        repository !== undefined && (await this.#needsWorkflowRight(project, found, repository)),
    };
  }

  async #needsWorkflowRight(project: string, found: Pull, repository: RepositoryFacts): Promise<boolean> {
    const { credentials } = this.#client;
    const isLacking = async () => lacksWorkflowRight(await credentials.of(project), repository);
    if (!(await isLacking()) || !(await this.#isGated(project))) return false;
    if (!(await this.#contents.touchesWorkflows(project, found))) return false;

    // The app may have been given the permission since its token was made.
    credentials.forget(project);
    return isLacking();
  }

  /** A project that no tenant has is not fetched, since nothing of it is merged. */
  async #isGated(project: string): Promise<boolean> {
    return (await this.#projects()).includes(project);
  }

  async #factsOf(project: string, reading: Reading, approvals: Approvals): Promise<JsonObject> {
    const { pull: found, demands } = reading;
    const tally = tallyOf(reading.verdicts, approvals.standing);

    const staleOwners = async () => {
      const { wantsOwners, wantsTeams, isClassic } = demands;
      if (wantsTeams) return tally.stale;

      const wants =
        wantsOwners || (isClassic && (await classicWantsOwners(this.#client, project, found.number)));
      if (!wants) return [];
      return (await this.#isGated(project))
        ? this.#contents.possibleOwners(project, found, tally.stale)
        : tally.stale;
    };
    return factsOf(reading, approvals, await missingReviews(demands, tally, staleOwners));
  }

  /** A user's latest review counts, but a mere comment does not replace a verdict. */
  async #verdicts(project: string, reviews: readonly Review[]): Promise<Verdict[]> {
    const latest = new Map<string, Review>();
    for (const each of reviews) {
      const hasVerdict = ['approved', 'changes_requested'].includes(latest.get(each.user)?.state ?? '');
      if (each.state !== 'commented' || !hasVerdict) latest.set(each.user, each);
    }

    // One at a time, since many requests at once meet the secondary rate limit.
    const verdicts = [];
    for (const each of latest.values())
      verdicts.push({ ...each, permission: await this.permissionOf(project, each.user, true) });
    return verdicts;
  }
}
