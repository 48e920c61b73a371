/** Lists and outlines pull requests. While nothing changes, no request counts against the rate limit. */
import type { ComparableForge, ListedChange, Outline } from '../hosted/comparing/forge.ts';
import type { ChangeKey } from '../hosted/forge.ts';
import { happeningOfResult, happeningOfReview, pullRequestWording } from '../pull-requests/events.ts';
import type { GithubClient } from './api/client.ts';
import { listedPull, type IssueComment, type ListedPull } from './api/replies.ts';
import { readResults } from './pulls/check-results.ts';
import type { PullDetails } from './pulls/facts.ts';
import { readSnapshot, type GithubParts } from './pulls/reader.ts';
import { readRepository } from './repository/repository.ts';

/** About this many requests go into reading one pull request. */
const REQUESTS_PER_READ = 10;

type Outlined = Pick<PullDetails, 'reviews' | 'results'> & { readonly pull: ListedPull };

/** With `isThorough`, every open pull request is compared each time, since a status does not count as an update. */
export function githubComparing(parts: GithubParts, isThorough: boolean): ComparableForge {
  const { client } = parts;

  function listed(project: string, pull: ListedPull): ListedChange {
    const { number, state, updated_at: updatedAt } = pull;
    const outline = () => outlineOfListed(client, { project, number }, pull);
    return { number, isOpen: state === 'open', updatedAt, ...(isThorough && { outline }) };
  }

  return {
    wording: pullRequestWording,

    async project(project) {
      const { defaultBranch, nowMs, spareRequests = Infinity } = await readRepository(client, project);
      return { defaultBranch, nowMs, spareReads: Math.floor(spareRequests / REQUESTS_PER_READ) };
    },

    async list(project, since) {
      const isOld = (pull: ListedPull) => Date.parse(pull.updated_at) < Date.parse(since ?? '');
      const list = (state: string, isLast?: typeof isOld) =>
        client.list(
          project,
          'GET /pulls',
          { state, sort: 'updated', direction: 'desc' },
          listedPull.array(),
          isLast,
        );

      const open = await list('open', isThorough ? undefined : isOld);
      const closed = since === undefined ? [] : (await list('closed', isOld)).filter((pull) => !isOld(pull));
      return [...open, ...closed].map((pull) => listed(project, pull));
    },

    async read(name) {
      const snapshot = await readSnapshot(parts, name);
      const outline = outlineOf(name, snapshot.details, await client.comments(name));
      return { snapshot, outline: { ...outline, state: snapshot.state } };
    },
  };
}

async function outlineOfListed(client: GithubClient, name: ChangeKey, pull: ListedPull): Promise<Outline> {
  const [comments, reviews, results] = await Promise.all([
    client.comments(name),
    client.reviews(name),
    readResults(client, name.project, pull.head.sha),
  ]);
  return outlineOf(name, { pull, reviews, results }, comments);
}

function outlineOf(name: ChangeKey, { pull, reviews, results }: Outlined, comments: IssueComment[]): Outline {
  const [commit, branch] = [pull.head.sha, pull.base.ref];

  return {
    commit,
    branch,
    description: pull.body ?? '',
    state: pull.state === 'open' ? 'open' : 'abandoned',
    createdAt: pull.created_at,
    updatedAt: pull.updated_at,
    isDraft: pull.draft,
    labels: pull.labels.map((label) => label.name),
    reviews: reviews.map((review) => happeningOfReview(name, branch, review)),
    results: results.latest
      .filter(({ isOfJob }) => !isOfJob)
      .map((result) => happeningOfResult(name, commit, result)),
    comments,
  };
}
