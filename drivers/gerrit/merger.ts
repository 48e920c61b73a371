import type { Change } from '../../model/change.ts';
import type { Land } from '../../model/work/source.ts';
import type { MergeReply, MergingForge } from '../remote/landing.ts';
import { isRequestRefusal } from '../remote/requests/errors.ts';
import { labelKey } from '../votes.ts';
import { stateOf, type GerritApi } from './api/api.ts';
import type { GerritChanges } from './changes.ts';
import { votesIn, type GerritReport } from './dialect.ts';
import { tagOf } from './reporter.ts';

export function gerritMerger(api: GerritApi, changes: GerritChanges, user: string): MergingForge {
  return {
    async readState({ change }) {
      const now = await changes.reread(change);
      if (!now) return { ...change, state: 'abandoned' };

      // A submit by cherry-pick or rebase creates one more patchset, in the submitter's name.
      const isRewritten =
        now.status === 'MERGED' && now.patchset === change.patchset + 1 && now.uploader.username === user;
      return { state: stateOf(now), branch: now.branch, commit: isRewritten ? change.commit : now.commit };
    },

    async prepare(request) {
      const { notify } = request.options as GerritReport;
      const labels = votesIn(request.options as GerritReport);
      if (Object.keys(labels).length === 0) return false;

      // A topic is submitted whole, so all of its changes need the votes first.
      for (const change of changesOf(request))
        await api.review(change, { labels, notify, tag: tagOf(request.by.pipeline) });
      return true;
    },

    async merge(request) {
      try {
        return await submitAlone(api, request);
      } catch (error) {
        if (!isRequestRefusal(error)) throw error;
        const reason = `Gerrit does not submit ${request.change.label}: ${error.words}`;
        return { outcome: (await isAnyVoteReplaced(api, user, request)) ? 'unprepared' : 'refused', reason };
      }
    },
  };
}

function changesOf({ change, later }: Land): Change[] {
  return [change, ...later.map((step) => step.change)];
}

/** All pipelines vote as one user, so a check that ends just before the submit takes the gate's vote away. */
async function isAnyVoteReplaced(api: GerritApi, user: string, request: Land): Promise<boolean> {
  const posted = Object.entries(votesIn(request.options as GerritReport));

  for (const { number } of changesOf(request)) {
    const own = (await api.change(number))?.votes.filter(({ username }) => username === user) ?? [];
    const valueOf = (label: string) => own.find((vote) => vote.label === labelKey(label))?.value ?? 0;
    if (posted.some(([label, value]) => valueOf(label) !== value)) return true;
  }
  return false;
}

/** A submit takes along the open changes below it and those of its topic, whether they were tested or not. */
async function submitAlone(api: GerritApi, request: Land): Promise<MergeReply> {
  const tested = changesOf(request).map(({ number }) => number);
  const untested =
    (await api.submittedWith?.(request.change))?.filter((number) => !tested.includes(number)) ?? [];

  if (untested.length > 0) {
    const reason = `Gerrit would also merge ${untested.join(', ')}, which it was not tested with. Approve it again.`;
    return { outcome: 'refused', reason };
  }
  await api.submit(request.change);
  return { outcome: 'accepted' };
}
