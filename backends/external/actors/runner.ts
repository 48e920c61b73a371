/** Follows the attempts of a job that another CI runs. Such a build takes no executor's slot and no nodes. */
import { endBuild, notifyItem } from '../../../actors/build/lifecycle.ts';
import { mayRetry } from '../../../actors/build/retries.ts';
import type { Build, RunnerFactory } from '../../../actors/build/state.ts';
import type { ExternalProgress } from '../../../model/builds/external.ts';
import { NO_COMMIT } from '../../../model/change.ts';
import { invariant } from '../../../model/faults/invariant.ts';
import { projectOf } from '../../../model/speculation.ts';
import type { Slot } from '../../../runtime/table.ts';
import { REGISTRY, type ExternalNews } from '../messages.ts';
import { planRun } from './plan.ts';
import { linkOf } from './statuses.ts';
import { describeWait } from './wording.ts';

export interface ExternalTables {
  /** When the present attempt started, if it has. */
  readonly ciStartedAtMs: Slot<number | undefined>;
}

type ExternalBuild = Build & ExternalTables;

export const externalRunner: RunnerFactory<ExternalNews> = (storage) => {
  const ciStartedAtMs = storage.slot<number | undefined>('ciStartedAtMs', undefined);

  return {
    begin: (build) => join(build, build.order.get().isRetry ?? false),
    receive: (build, news) => receive({ ...build, ciStartedAtMs }, news),

    // Nothing tells when another CI has stopped, so a build that is cancelled does not wait for that.
    hasAttempt: () => false,
    cancel: () => undefined,

    release({ context, order }, outcome) {
      const { buildset } = order.get().tested;
      if (!outcome) context.send(REGISTRY, { type: 'withdraw', build: context.self, buildset });
    },
  };
};

function join(build: Build, isRetry: boolean): void {
  const { context } = build;
  const { job, tested, standing } = build.order.get();
  const { subject, buildset, event, tenant } = tested;
  invariant(job.external, 'Only a job with the attribute "external" comes to this back end.');

  if (subject.kind === 'ref' && subject.update.newCommit === NO_COMMIT)
    return endBuild(build, { result: 'SKIPPED', detail: 'A deleted ref has no commit.', durationMs: 0 });

  const { statuses, postedBy, timeoutMs } = job.external;
  context.send(REGISTRY, {
    type: 'join',
    build: context.self,
    buildset,
    event,
    tenant,
    precedence: standing.precedence,
    job: { statuses, postedBy, timeoutMs },
    project: projectOf(subject),
    run: planRun(tested, job.external, isRetry, context.newId()),
  });
  notifyItem(build, { kind: 'queued', waitingFor: 'the forge' });
}

function receive(build: ExternalBuild, news: ExternalNews): void {
  if (news.type === 'ci-queued') return notifyItem(build, { kind: 'queued', waitingFor: news.waitingFor });
  if (news.type === 'ci-running') return show(build, news.progress, news.silence);

  const { progress, verdict } = news;
  if (progress) show(build, progress);

  const { result, detail } = verdict;
  const { nowMs } = build.context;
  const outcome = { detail, durationMs: nowMs - (build.ciStartedAtMs.get() ?? nowMs) };
  build.ciStartedAtMs.set(undefined);

  if (result !== 'CANCELLED') endBuild(build, { ...outcome, ...(progress && linksOf(progress)), result });
  else if (mayRetry(build, 'retries', outcome)) join(build, true);
}

function show(build: ExternalBuild, external: ExternalProgress, warning?: string): void {
  const { context, ciStartedAtMs } = build;
  const logUrl = linkOf(external);

  if (ciStartedAtMs.get() === undefined) {
    ciStartedAtMs.set(context.nowMs);
    notifyItem(build, { kind: 'started', uuid: context.newId(), logUrl });
  }
  notifyItem(build, { kind: 'updated', logUrl, external, waitingFor: describeWait(external), warning });
}

/** As artifacts, the links of all the statuses reach history, and the jobs that depend on this one. */
function linksOf({ statuses }: ExternalProgress) {
  const artifacts = statuses.flatMap(({ name, link: url }) => (url === undefined ? [] : { name, url }));
  return artifacts.length > 0 && { returned: { zuul: { artifacts } } };
}
