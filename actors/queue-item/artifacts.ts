/** A job with `requires` waits for the artifacts of the items ahead, which the pipeline supplies. */
import { finishJob } from './builds.ts';
import type { ArtifactSupply } from './messages.ts';
import { reuseOrStart } from './reuse.ts';
import { notifyPipeline, progressOf, type BuildsetJob, type TestedItem } from './state.ts';

export function requestArtifacts(item: TestedItem, job: BuildsetJob, requires: readonly string[]): void {
  notifyPipeline(item, { kind: 'requires', jobId: job.id, requires });
  item.progress.set(job.id, { state: 'queued', waitingFor: `the artifacts ${requires.join(', ')}` });
}

export function onArtifactsSupplied(item: TestedItem, { jobId, artifacts, failure }: ArtifactSupply): void {
  const job = item.jobs.get().find(({ id }) => id === jobId);
  const { state, build, search } = progressOf(item, jobId);
  if (!job || state !== 'queued' || build || search) return;

  if (failure === undefined) reuseOrStart(item, job, artifacts);
  else finishJob(item, job, { result: 'FAILURE', detail: failure });
}
