import { labelOf } from '../../model/speculation.ts';
import type { JobStatus } from '../../model/status.ts';
import { parentsOf } from './graph.ts';
import type { StartBuildset } from './messages.ts';
import { progressOf, type BuildsetJob, type ItemState } from './state.ts';

type Graph = Pick<ItemState, 'jobs' | 'progress' | 'failedTries'>;

export function describeJobs(graph: Graph, test: StartBuildset | undefined): JobStatus[] {
  const labels = test?.subjects.map(labelOf) ?? [];

  return graph.jobs.get().map((job) => {
    const { build, returned, doomed, orphaned, queuedAtMs, search, pendingCaches, ...shown } = progressOf(
      graph,
      job.id,
    );
    const isForSome = test?.batch ? job.subjects.length < labels.length : labels.length > 1;

    return {
      name: job.plan.name,
      voting: job.plan.voting,
      ...shown,
      ...(build !== undefined && { actor: build }),
      ...(job.parents.length > 0 && {
        dependencies: parentsOf(graph.jobs.get(), job).map(({ plan }) => plan.name),
      }),
      ...(shown.state === 'waiting' && { waitingFor: awaitedParents(graph, job) }),
      ...(graph.failedTries.has(job.id) && { failedTries: graph.failedTries.get(job.id) }),
      ...(job.quarantine !== undefined && { quarantine: job.quarantine }),
      ...(isForSome && { changes: job.subjects.flatMap((index) => labels[index] ?? []) }),
    };
  });
}

function awaitedParents(graph: Graph, job: BuildsetJob): string {
  const names = parentsOf(graph.jobs.get(), job)
    .filter(({ id }) => progressOf(graph, id).state !== 'done' && !progressOf(graph, id).paused)
    .map(({ plan }) => plan.name);
  return `the job${names.length > 1 ? 's' : ''} ${names.join(', ')}`;
}
