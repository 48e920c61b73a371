/**
 * Lists and outlines pull requests. Gitea's webhooks do not say which label or review they are about, and it sends none
 * for a dismissal, so every event of a pull request is found by comparing.
 */
import { z } from 'zod';

import type { ComparableForge, Happening, Outline } from '../hosted/comparing/forge.ts';
import type { ChangeKey } from '../hosted/forge.ts';
import { isJobDescription } from '../hosted/live/forge.ts';
import { happeningOfResult, happeningOfReview, pullRequestWording } from '../pull-requests/events.ts';
import { stateOf } from '../pull-requests/facts.ts';
import { digest } from '../remote/reading.ts';
import { issuePath, repoPath, type GiteaClient } from './api/client.ts';
import { listedPull, listOf, type CommitStatus, type IssueComment } from './api/replies.ts';
import { readServerKind, type ServerKind } from './api/version.ts';
import { readDetails, resultOf, snapshotOf, type GiteaParts, type PullDetails } from './pulls/reader.ts';
import { isOwnStatusLink } from './reporter.ts';

const timelineEntry = z.object({
  id: z.number(),
  type: z.string(),
  review_id: z.number().optional(),
  old_ref: z.string().optional(),
});

export function giteaComparing(parts: GiteaParts): ComparableForge {
  const { client } = parts;
  let server: ServerKind | undefined;

  return {
    wording: pullRequestWording,

    async project(project) {
      const { default_branch: defaultBranch, nowMs } = await client.repository(project);
      server ??= await readServerKind(client);
      return { defaultBranch, nowMs, lacksStatusWebhooks: !server.sendsStatuses };
    },

    async list(project, since) {
      const isOld = (pull: { updated_at: string } | null) =>
        Date.parse(pull?.updated_at ?? '') < Date.parse(since ?? '');
      const query = since === undefined ? 'state=open&sort=oldest' : 'state=all&sort=recentupdate';
      const pulls = await client.list(
        `${repoPath(project)}/pulls?${query}`,
        listOf(listedPull.nullable()),
        isOld,
      );

      // Forgejo lists a pull request that it cannot read as `null`.
      return pulls
        .flatMap((pull) => (pull && !isOld(pull) ? pull : []))
        .map(({ number, state, updated_at }) => ({
          number,
          isOpen: state === 'open',
          updatedAt: updated_at,
        }));
    },

    async read(name, mayHaveNewComments) {
      const details = await readDetails(parts, name);
      const { comments: count } = details.pull;
      const comments = count > 0 && mayHaveNewComments(count) ? await client.comments(name) : [];
      return { snapshot: snapshotOf(name, details), outline: outlineOf(name, details, comments) };
    },

    approvalsOfPresentHead: (name) => reviewsFor(client, name, undefined),
    approvalsForFormerBranch: (name, branch) => reviewsFor(client, name, branch),
  };
}

function outlineOf(
  name: ChangeKey,
  { pull, reviews, statuses }: PullDetails,
  comments: IssueComment[],
): Outline {
  const [commit, branch] = [pull.head.sha, pull.base.ref];

  return {
    commit,
    branch,
    description: pull.body,
    state: stateOf(pull),
    createdAt: pull.created_at,
    updatedAt: pull.updated_at,
    isDraft: pull.draft,
    labels: pull.labels.map((label) => label.name),
    reviews: reviews
      .filter(({ state }) => state !== 'requested')
      .map((one) => happeningOfReview(name, branch, one)),
    results: statuses
      .filter(({ description }) => !isJobDescription(description))
      .map((status) => happeningOfStatus(name, commit, status)),
    comments,
    commentCount: pull.comments,
  };
}

/** A report that is delivered twice posts its status twice. Its link names the item, so the repeat has the same mark. */
function happeningOfStatus(name: ChangeKey, commit: string, status: CommitStatus): Happening {
  const { context, status: state, target_url: link } = status;
  const happening = happeningOfResult(name, commit, resultOf(status));
  return isOwnStatusLink(link)
    ? { ...happening, mark: digest([context, state, link]).slice(0, 8) }
    : happening;
}

/**
 * Returns the reviews that were given for a former branch, or else since the latest change of branch. A review names
 * its commit, so only its branch is in doubt. The timeline has no pages.
 */
async function reviewsFor(
  client: GiteaClient,
  name: ChangeKey,
  former: string | undefined,
): Promise<Set<string>> {
  const timeline = await client.get(`${issuePath(name)}/timeline`, listOf(timelineEntry));
  const ids = new Set<string>();
  let branch: string | undefined;

  for (const { type, review_id: id, old_ref: left = '' } of timeline.sort((a, b) => b.id - a.id)) {
    if (type === 'change_target_branch') branch = left;
    else if (type === 'review' && branch === former) ids.add(String(id));
  }
  return ids;
}
