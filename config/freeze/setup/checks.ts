/** Finds what is wrong with a job's setup once its variants have been combined and its matrix filled in. */
import { faultInImageName, faultInJobPath } from '../../items/setup/schema.ts';
import { errorIn, type Variant } from '../../layout/layout.ts';
import type { Problem } from '../../problem.ts';
import type { Path } from '../../yaml/values.ts';
import { lastToSet, type Chain } from '../attributes.ts';
import { isLooser } from './job.ts';
import { variantsFor } from './steps.ts';

export function findBadSetup(chain: Chain): Problem | undefined {
  for (const variant of chain) {
    for (const [at, message] of [...faultsInImages(chain, variant), ...faultsInPaths(variant)])
      if (message) return errorIn(variant, at, message);
  }
  return findLoosenedNetwork(chain);
}

type Fault = [at: Path, message: string | undefined];

function faultsInImages(chain: Chain, variant: Variant): Fault[] {
  const { container, services = {} } = variant.definition.attributes;
  const isUsed = [chain, variantsFor(chain, true)].some((some) => lastToSet(some, 'container') === variant);

  return [
    [['container'], container && isUsed ? faultInImageName(container.image) : undefined],
    ...Object.entries(services).map(([name, { image }]): Fault => [
      ['services', name],
      faultInImageName(image),
    ]),
  ];
}

function faultsInPaths({ definition: { attributes } }: Variant): Fault[] {
  const faults = (at: string, paths: readonly string[] = [], mayBeInHome = false) =>
    paths.map((path): Fault => [[at], faultInJobPath(path, mayBeInHome)]);

  return [
    ...faults('outputs', attributes.outputs),
    ...(attributes.cache ?? []).flatMap((cache) => [
      ...faults('cache', cache.paths, true),
      ...faults('cache', cache['key-files']),
    ]),
  ];
}

/** A change could otherwise open up the network that its site has chosen for it, by editing its own job. */
function findLoosenedNetwork(chain: Chain): Problem | undefined {
  const [setter, trusted] = [lastToSet(chain, 'network'), lastToSet(variantsFor(chain, true), 'network')];
  const [mode, floor] = [setter?.definition.attributes.network, trusted?.definition.attributes.network];
  if (!setter || !trusted || !mode || !floor || !isLooser(mode, floor)) return undefined;

  const cause = `The job "${trusted.definition.name}" of a config project has "network: ${floor}"`;
  return errorIn(setter, ['network'], `${cause}, and only a config project can loosen that. Remove it here.`);
}
