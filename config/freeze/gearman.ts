import type { GearmanJob } from '../../model/job.ts';
import { decidesBackend } from '../items/job.ts';
import type { Layout } from '../layout/layout.ts';
import type { Chain } from './attributes.ts';

/** Gearman runs a job only if `gearman` is set after the last `run`, so giving a job a `run` takes it off Gearman. */
export function gearmanJobOf({ tenant }: Layout, chain: Chain): GearmanJob | undefined {
  const deciding = chain.findLast(({ definition }) => decidesBackend(definition.attributes));
  if (!deciding?.definition.attributes.gearman) return undefined;

  const layers = chain.flatMap(({ definition: { attributes } }) =>
    typeof attributes.gearman === 'object' ? attributes.gearman : [],
  );
  const settings = layers.reduce(
    (lower, upper) => ({ ...lower, ...upper, parameters: { ...lower.parameters, ...upper.parameters } }),
    {},
  );

  // An untrusted project cannot choose a worker's job by naming one of its own after it.
  const named = chain.findLast(({ definition, origin }) => origin.project.trusted && !definition.isListed);
  return {
    name: settings.job ?? (named ?? deciding).definition.name,
    parameters: settings.parameters ?? {},
    parameterFunction: settings['parameter-function'],
    includes: tenant.settings.v2?.includes,
    successPattern: settings['success-pattern'],
    failurePattern: settings['failure-pattern'],
  };
}
