import type { JobDefinition } from '../items/job.ts';
import type { NodesetConfig } from '../items/nodeset.ts';
import { error, notDefined, type Finding } from '../problem.ts';
import type { Path } from '../yaml/values.ts';
import type { Layout } from './layout.ts';

const MAX_ALTERNATIVES = 100;

/** These are the nodesets to try, in order, or else the error in the reference. */
type Alternatives = NodesetConfig[] | Finding;

export function alternativesOf(layout: Layout, start: string | NodesetConfig, at: Path): Alternatives {
  const found: NodesetConfig[] = [];
  let visited = 0;

  const visit = (reference: string | NodesetConfig, trail: readonly string[]): Finding | undefined => {
    if (++visited > MAX_ALTERNATIVES)
      return error(at, `This has more than ${MAX_ALTERNATIVES} alternatives. Use fewer.`);

    if (typeof reference === 'string') {
      const named = layout.nodesets.get(reference)?.definition.settings;
      if (!named) return notDefined('nodeset', reference, at, () => layout.nodesets.keys());
      if (!trail.includes(reference)) return visit(named, [...trail, reference]);

      const cycle = [...trail.slice(trail.indexOf(reference)), reference].join(' -> ');
      return error(at, `These nodesets are alternatives of one another: ${cycle}. Break the cycle.`);
    }

    if (!reference.alternatives?.length) found.push(reference);
    for (const alternative of reference.alternatives ?? []) {
      const fault = visit(alternative, trail);
      if (fault) return fault;
    }
    return undefined;
  };
  return visit(start, []) ?? found;
}

/** Returns the alternatives of the nodeset that a variant sets, or an error if one exceeds the tenant's limit. */
export function nodesetsOf(layout: Layout, { at, attributes: { nodeset } }: JobDefinition): Alternatives {
  const here = [...at, 'nodeset'];
  const alternatives = nodeset === undefined ? [] : alternativesOf(layout, nodeset, here);
  const max = layout.tenant.settings.maxNodesPerJob;

  if (Array.isArray(alternatives) && max >= 0 && alternatives.some(({ nodes = [] }) => nodes.length > max)) {
    return error(here, `This is more nodes than the tenant's max-nodes-per-job of ${max}. Use fewer.`);
  }
  return alternatives;
}
