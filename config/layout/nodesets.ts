import type { JobDefinition } from '../items/job.ts';
import type { Nodeset } from '../items/nodeset.ts';
import { error, type Finding } from '../problem.ts';
import { didYouMean } from '../suggest.ts';
import type { Path } from '../yaml/values.ts';
import type { Layout } from './layout.ts';

const MAX_ALTERNATIVES = 100;

/** The nodesets to try, in order, or what is wrong with the reference. */
export function alternativesOf(layout: Layout, start: string | Nodeset, at: Path): Nodeset[] | Finding {
  const found: Nodeset[] = [];
  let visited = 0;

  const visit = (reference: string | Nodeset, trail: readonly string[]): Finding | undefined => {
    if (++visited > MAX_ALTERNATIVES)
      return error(at, `This has more than ${MAX_ALTERNATIVES} alternatives. Use fewer.`);

    if (typeof reference === 'string') {
      const named = layout.nodesets.get(reference)?.definition.settings;
      if (!named) return nodesetNotFound(layout, reference, at);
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

function nodesetNotFound({ nodesets }: Layout, name: string, at: Path): Finding {
  const hint = () => didYouMean(name, nodesets.keys()) || ' Define it, or correct the name.';
  return error(at, `The nodeset "${name}" is not defined.`, hint);
}

/** As `alternativesOf`, for the nodeset that a variant sets, within the tenant's limit. */
export function nodesetsOf(
  layout: Layout,
  { at, attributes: { nodeset } }: JobDefinition,
): Nodeset[] | Finding {
  const here = [...at, 'nodeset'];
  const alternatives = nodeset === undefined ? [] : alternativesOf(layout, nodeset, here);
  const max = layout.tenant.settings.maxNodesPerJob;

  if (Array.isArray(alternatives) && max >= 0 && alternatives.some(({ nodes = [] }) => nodes.length > max)) {
    return error(here, `This is more nodes than the tenant's max-nodes-per-job of ${max}. Use fewer.`);
  }
  return alternatives;
}
