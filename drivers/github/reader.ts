import { z } from 'zod';

import { changeAt } from '../hosted/addresses.ts';
import type { ChangeName, ChangeReader, Snapshot } from '../hosted/forge.ts';
import { ignoring } from '../remote/http.ts';
import type { GithubClient } from './client.ts';
import { factsOf, type Reading } from './facts.ts';
import { listedPull, pull, review, stateOf, type Pull, type Review } from './replies.ts';
import { readResults } from './results.ts';
import { NO_DEMANDS, readDemands } from './rules.ts';

export class PullReader implements ChangeReader {
  readonly #client: GithubClient;
  readonly #baseUrl: string;

  constructor(client: GithubClient, baseUrl: string) {
    this.#client = client;
    this.#baseUrl = baseUrl;
  }

  urlOf({ project, number }: ChangeName): string {
    return `${this.#baseUrl}/${project}/pull/${number}`;
  }

  nameIn(target: string): ChangeName | undefined {
    return changeAt(this.#baseUrl, target, /^([^/]+\/[^/]+)\/pull\/(\d{1,9})(\/|$)/);
  }

  async read(name: ChangeName): Promise<Snapshot & { readonly reading: Reading }> {
    const { project, number } = name;
    const found = await this.pull(name);
    const [reviews, results, demands] = await Promise.all([
      this.reviews(name),
      readResults(this.#client, project, found.head.sha),
      found.state === 'open' ? readDemands(this.#client, project, found) : NO_DEMANDS,
    ]);
    const reading = {
      pull: found,
      reviews,
      results,
      demands,
      verdicts: await this.#verdicts(project, reviews),
    };

    return {
      ...{
        project,
        number,
        branch: found.base.ref,
        commit: found.head.sha,
        base: found.base.sha,
        state: stateOf(found),
        reading,
      },
      ...{ ref: `refs/pull/${number}/head`, label: `${project}#${number}` },
      ...{ subject: found.title, author: found.user, description: found.body ?? '' },
      approvals: reading.verdicts
        .filter(({ state }) => state === 'approved')
        .map(({ id, commit_id }) => ({ id: String(id), commit: commit_id ?? '' })),
      facts: (approvals) => factsOf(reading, approvals),
    };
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
    const pulls = await this.#client.list(
      project,
      'GET /commits/{commit_sha}/pulls',
      { commit_sha: commit },
      z.array(listedPull),
    );
    return pulls
      .filter(({ state, head }) => state === 'open' && head.sha === commit)
      .map(({ number }) => number);
  }

  async permissionOf(project: string, username: string): Promise<string> {
    if (!(await this.#client.credentials.of(project)).token) return 'none';

    const reply = await this.#client
      .ask(
        project,
        'GET /collaborators/{username}/permission',
        { username },
        z.object({ permission: z.string() }),
      )
      .catch(ignoring(403, 404));
    return reply?.permission ?? 'none';
  }

  /** A user's latest review counts, but a mere comment does not replace a verdict. */
  async #verdicts(project: string, reviews: readonly Review[]): Promise<Reading['verdicts']> {
    const latest = new Map<string, Review>();
    for (const each of reviews) {
      const hasVerdict = ['approved', 'changes_requested'].includes(latest.get(each.user)?.state ?? '');
      if (each.state !== 'commented' || !hasVerdict) latest.set(each.user, each);
    }

    // One at a time, since many requests at once meet the secondary rate limit.
    const verdicts = [];
    for (const each of latest.values())
      verdicts.push({ ...each, permission: await this.permissionOf(project, each.user) });
    return verdicts;
  }
}
