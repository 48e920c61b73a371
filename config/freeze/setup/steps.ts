/** Gives each step its environment and its container. A trusted step takes neither from an untrusted variant. */
import type { ContainerSpec, EnvValue } from '../../../model/builds/setup.ts';
import { variableOf } from '../../items/setup/matrix.ts';
import type { WrittenContainer } from '../../items/setup/schema.ts';
import { contributors, lastValue, type Chain } from '../attributes.ts';
import type { MatrixCell } from './matrix.ts';

export interface StepSetup {
  readonly env?: Readonly<Record<string, EnvValue>>;
  readonly container?: ContainerSpec;
}

/** Returns the variants that have a say in what a step of this trust gets. */
export function variantsFor(chain: Chain, isTrusted: boolean): Chain {
  return isTrusted ? chain.filter(({ origin }) => origin.project.trusted) : chain;
}

/** `level` is the place in the chain of the variant that names the step. */
export function stepSetupOf(chain: Chain, level: number, cell: MatrixCell | undefined): StepSetup {
  const owner = chain[level];
  const isTrusted = owner?.origin.project.trusted ?? false;
  const variants = variantsFor(chain, isTrusted);

  const ofMatrix = cell && (cell.isTrusted || !isTrusted) ? Object.entries(cell.values) : [];
  const env = new Map<string, EnvValue>(ofMatrix.map(([key, value]) => [variableOf(key), value]));

  for (const variant of contributors(variants, 'env')) {
    for (const [name, value] of Object.entries(variant.definition.attributes.env ?? {}))
      if (typeof value === 'string' || variant === owner) env.set(name, value);
  }

  const container = lastValue(variants, 'container');
  return {
    ...(env.size > 0 && { env: Object.fromEntries(env) }),
    ...(container && { container: containerOf(container) }),
  };
}

export function containerOf(written: WrittenContainer): ContainerSpec {
  const { image, privileged, volumes, 'engine-socket': engineSocket } = written;
  return {
    image,
    ...(privileged && { privileged }),
    ...(volumes?.length && { volumes }),
    ...(engineSocket && { engineSocket }),
  };
}
