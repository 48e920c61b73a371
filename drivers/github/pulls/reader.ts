import { z } from 'zod';

import type { Mirrors } from '../../../git/remote/mirror.ts';
import type { JsonObject } from '../../../model/values/json.ts';
import { parseChangeUrl } from '../../hosted/change-url.ts';
import {
  timeOf,
  type ApprovalIds,
  type ChangeKey,
  type ChangeReader,
  type ChangeSnapshot,
} from '../../hosted/forge.ts';
import { hasStatus, ignoring } from '../../remote/requests/errors.ts';
import type { GithubClient } from '../api/client.ts';
import {
  comment,
  type IssueComment,
  listedPull,
  pull,
  review,
  stateOf,
  type Pull,
  type PullReview,
} from '../api/replies.ts';
import { classicWantsOwners, NO_REQUIREMENTS, readRequirements } from '../repository/branch-rules.ts';
import { lacksWorkflowRight } from '../repository/permissions.ts';
import { readRepository, type RepositoryFacts } from '../repository/repository.ts';
import { readResults } from './check-results.ts';
import { possibleOwners, touchesWorkflows } from './contents.ts';
import { factsOf, marksOf, type PullDetails } from './facts.ts';
import { isWriter, missingReviews, approversOf, type CountedReview } from './reviews.ts';

export interface ReaderParts {
  readonly client: GithubClient;
  readonly mirrors: Mirrors;
  readonly baseUrl: string;
  readonly projects: () => Promise<readonly string[]>;
}

/** Reads pull requests, with the reviews, checks and branch rules that decide whether they can merge. */
export class PullReader implements ChangeReader {
  readonly #client: GithubClient;
  readonly #parts: ReaderParts;

  constructor(parts: ReaderParts) {
    this.#client = parts.client;
    this.#parts = parts;
  }

  labelOf({ project, number }: ChangeKey): string {
    return `${project}#${number}`;
  }

  urlOf({ project, number }: ChangeKey): string {
    return `${this.#parts.baseUrl}/${project}/pull/${number}`;
  }

  changeNamedBy(target: string): ChangeKey | undefined {
    return parseChangeUrl(this.#parts.baseUrl, target, /^([^/]+\/[^/]+)\/pull\/(\d{1,9})(\/|$)/);
  }

  async read({ project, number }: ChangeKey): Promise<ChangeSnapshot & { readonly reading: PullDetails }> {
    const name = { project, number };
    const reading = await this.#readAll(name);
    const { pull: found, countedReviews } = reading;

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
      approvals: countedReviews
        .filter(({ state }) => state === 'approved')
        .map((each) => ({ id: String(each.id), commit: each.commit_id ?? '', counts: isWriter(each) })),
      facts: (approvals) => this.#factsOf(project, reading, approvals),
    };
  }

  project(project: string): Promise<RepositoryFacts> {
    return readRepository(this.#client, project);
  }

  pull({ project, number }: ChangeKey): Promise<Pull> {
    return this.#client.ask(project, 'GET /pulls/{pull_number}', { pull_number: number }, pull);
  }

  /** Returns the submitted reviews, leaving out those that are still being written. */
  async reviews({ project, number }: ChangeKey): Promise<PullReview[]> {
    const route = 'GET /pulls/{pull_number}/reviews';
    const all = await this.#client.list(project, route, { pull_number: number }, z.array(review));
    return all.filter(({ state }) => state !== 'pending');
  }

  comments({ project, number }: ChangeKey, filter: { since?: string } = {}): Promise<IssueComment[]> {
    const route = 'GET /issues/{issue_number}/comments';
    return this.#client.list(project, route, { issue_number: number, ...filter }, z.array(comment));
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

  /** GitHub reports `none` for every app. But an app can review only with write access, so its review counts. */
  async permissionOf(project: string, username: string, hasReviewed: boolean): Promise<string> {
    if (username.endsWith('[bot]')) return hasReviewed ? 'write' : 'none';
    if (!(await this.#client.credentials.of(project)).token) return 'none';

    const route = 'GET /collaborators/{username}/permission';
    const read = () =>
      this.#client
        .ask(project, route, { username }, z.object({ permission: z.string() }))
        .catch((error: unknown) => {
          // GitHub never reveals permissions to a read-only credential.
          if (hasStatus(error, 403) && /must have .*access/i.test(error.words)) return { permission: 'none' };
          throw error;
        });
    return (await this.#client.optional.read(project, `user ${username}`, read, [404]))?.permission ?? 'none';
  }

  async #readAll(name: ChangeKey): Promise<PullDetails> {
    const { project } = name;
    const found = await this.pull(name);
    const isOpen = found.state === 'open';

    const [reviews, results, requirements, repository] = await Promise.all([
      this.reviews(name),
      readResults(this.#client, project, found.head.sha),
      isOpen ? readRequirements(this.#client, project, found) : NO_REQUIREMENTS,
      isOpen ? this.project(project) : undefined,
    ]);
    return {
      pull: found,
      reviews,
      results,
      requirements,
      countedReviews: await this.#countedReviews(project, reviews),
      forbiddenMethods: [
        ...new Set([...(repository?.forbiddenMethods ?? []), ...requirements.forbiddenMethods]),
      ],
      needsWorkflowRight:
        repository !== undefined && (await this.#needsWorkflowRight(project, found, repository)),
    };
  }

  async #needsWorkflowRight(project: string, found: Pull, repository: RepositoryFacts): Promise<boolean> {
    const { credentials } = this.#client;
    const isLacking = async () => lacksWorkflowRight(await credentials.of(project), repository);
    if (!(await isLacking()) || !(await this.#isGated(project))) return false;
    if (!(await touchesWorkflows(this.#parts.mirrors, project, found))) return false;

    // The app may have been given the permission since its token was made.
    credentials.forget(project);
    return isLacking();
  }

  /** A project that no tenant has is not fetched, since nothing of it is merged. */
  async #isGated(project: string): Promise<boolean> {
    return (await this.#parts.projects()).includes(project);
  }

  async #factsOf(project: string, reading: PullDetails, approvals: ApprovalIds): Promise<JsonObject> {
    const { pull: found, requirements } = reading;
    const approvers = approversOf(reading.countedReviews, approvals.standing);

    const staleOwners = async () => {
      const { wantsOwners, wantsTeams, isClassic } = requirements;
      if (wantsTeams) return approvers.stale;

      const wants =
        wantsOwners || (isClassic && (await classicWantsOwners(this.#client, project, found.number)));
      if (!wants) return [];
      return (await this.#isGated(project))
        ? possibleOwners(this.#parts.mirrors, project, found, approvers.stale)
        : approvers.stale;
    };
    return factsOf(reading, approvals, await missingReviews(requirements, approvers, staleOwners));
  }

  /** A user's latest review counts, except that a mere comment does not replace an approval or a rejection. */
  async #countedReviews(project: string, reviews: readonly PullReview[]): Promise<CountedReview[]> {
    const latest = new Map<string, PullReview>();
    for (const each of reviews) {
      const hasVerdict = ['approved', 'changes_requested'].includes(latest.get(each.user)?.state ?? '');
      if (each.state !== 'commented' || !hasVerdict) latest.set(each.user, each);
    }

    // Permissions are read one at a time, since many requests at once hit the secondary rate limit.
    const countedReviews = [];
    for (const each of latest.values())
      countedReviews.push({ ...each, permission: await this.permissionOf(project, each.user, true) });
    return countedReviews;
  }
}
