/** Freezes the attribute `external`, with which another CI runs a job. */
import type { ExternalJob } from '../../model/builds/external.ts';
import { projectKey } from '../../model/change.ts';
import { decidesBackend } from '../items/job.ts';
import type { Layout } from '../layout/layout.ts';
import { defaultBranchOf } from '../layout/projects.ts';
import type { ProjectSettings } from '../tenant/settings.ts';
import { distinct, lastValue, type Chain } from './attributes.ts';

export type ExternalAttribute = Pick<ExternalJob, 'statuses' | 'postedBy'>;

interface RequiringJob {
  readonly chain: Chain;
  readonly external?: ExternalAttribute;
  readonly requiredProjects: readonly {
    project: ProjectSettings;
    overrideCheckout?: string;
    overrideBranch?: string;
  }[];
}

/** A job is external if `external` is set after the last `run`. Without `posted-by`, a variant inherits that. */
export function externalOf(chain: Chain): ExternalAttribute | undefined {
  const attributes = chain.map(({ definition }) => definition.attributes);
  const statuses = attributes.findLast(decidesBackend)?.external?.statuses;
  if (!statuses) return undefined;

  const postedBy = attributes
    .flatMap(({ external }) => (external?.['posted-by'] ? [external['posted-by']] : []))
    .at(-1);
  return { statuses: [...new Set(statuses)], postedBy };
}

/** The external jobs of a buildset share one branch, so each requires the projects that any of them does. */
export function planExternal(
  layout: Layout,
  job: RequiringJob,
  all: readonly RequiringJob[],
): ExternalJob | undefined {
  if (!job.external) return undefined;

  const required = all.flatMap(({ external, requiredProjects, chain }) =>
    (external ? requiredProjects : []).map(({ project: settings, overrideCheckout, overrideBranch }) => ({
      connection: settings.connection,
      project: settings.project,
      defaultBranch: defaultBranchOf(layout, settings),
      overrideCheckout: overrideCheckout ?? overrideBranch ?? lastValue(chain, 'override-checkout'),
    })),
  );
  const timeoutSeconds = lastValue(job.chain, 'timeout');
  return {
    ...job.external,
    ...(timeoutSeconds && { timeoutMs: 1000 * timeoutSeconds }),
    requiredProjects: distinct(required, projectKey),
  };
}

/** The attribute as `sluice freeze` and the API show it. */
export function externalJson({ statuses, postedBy }: ExternalAttribute): object {
  return { statuses, posted_by: postedBy ?? null };
}
