/** A pipeline that merges must wait for the commit that will land, and only a `post-review` one may push that. */
import { merges, type PipelineSpec } from '../../model/pipeline.ts';
import { decidesBackend, type JobDefinition } from '../items/job.ts';
import type { Layout } from './layout.ts';

export function mayRunExternalJobs(spec: PipelineSpec): boolean {
  return spec.postReview || !merges(spec);
}

export function externalJobRefused(job: string, pipeline: string): string {
  return (
    `The job "${job}" is external, and "${pipeline}" merges, so the commit that will land must be pushed to a branch. ` +
    `A branch gets the CI's secrets. If "${pipeline}" takes only reviewed changes, give it "post-review: true".`
  );
}

/** Judges a project's entry by the last variant of the job and of each ancestor. Freezing judges it for each branch. */
export function isExternal({ jobs, tenant }: Layout, entry: JobDefinition): boolean {
  const seen = new Set<string>();
  let deciding = [entry.attributes].find(decidesBackend);

  for (let name: string | null = entry.name; !deciding && name !== null && !seen.has(name);) {
    seen.add(name);
    const variants: JobDefinition['attributes'][] = (jobs.get(name) ?? []).map(
      ({ definition }) => definition.attributes,
    );
    const parent = variants.findLast((attributes) => attributes.parent !== undefined)?.parent;

    deciding = variants.findLast(decidesBackend);
    name = parent === undefined ? tenant.settings.defaultParent : parent;
  }
  return deciding?.external !== undefined;
}
