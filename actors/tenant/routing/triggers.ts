import { projectKey, type ProjectId } from '../../../model/change.ts';
import type { PipelineSpec } from '../../../model/pipeline.ts';
import type { JsonObject } from '../../../model/values/json.ts';
import { holds } from '../../conditions.ts';
import type { TenantActor } from '../state.ts';

export function pipelinesOf({ layout }: TenantActor): readonly PipelineSpec[] {
  return layout.get()?.pipelines ?? [];
}

/**
 * Returns the pipelines that an event triggers. A change to an untrusted project may add that project to a pipeline, so
 * such a change also triggers the pipelines that do not have the project yet.
 */
export function triggeredBy(
  tenant: TenantActor,
  about: ProjectId & { readonly kind: 'change' | 'ref' },
  source: string,
  facts: JsonObject,
): PipelineSpec[] {
  const project = tenant.projects.get(projectKey(about));
  if (!project) return [];

  return pipelinesOf(tenant).filter(
    ({ name, triggers }) =>
      (project.pipelines.includes(name) || (about.kind === 'change' && !project.trusted)) &&
      triggers.some(
        ({ connection, condition }) =>
          connection === source && holds(condition, facts, { nowMs: tenant.context.nowMs }),
      ),
  );
}
