/** Turns a job that has a `matrix` into one job for each combination. */
import type { MatrixValues } from '../../../model/builds/setup.ts';
import { keysOf } from '../../items/setup/matrix.ts';
import { FILLED_ATTRIBUTES, fillIn, noValue, placeholdersIn } from '../../items/setup/placeholders.ts';
import { errorIn, type Variant } from '../../layout/layout.ts';
import type { Problem } from '../../problem.ts';
import { lastToSet, type Chain } from '../attributes.ts';

/** The combination that one job of a matrix runs. */
export interface MatrixCell {
  /** The name that stands for all the combinations. */
  readonly job: string;
  readonly name: string;
  readonly values: MatrixValues;
  /** True if a config project has written the matrix. */
  readonly isTrusted: boolean;
}

export function cellsOf(job: string, chain: Chain): MatrixCell[] {
  const setter = lastToSet(chain, 'matrix');
  const isTrusted = setter?.origin.project.trusted ?? false;
  const combinations = setter?.definition.attributes.matrix ?? [];
  return combinations.map(({ suffix, values }) => ({ job, name: `${job}-${suffix}`, values, isTrusted }));
}

/** Returns the chain with its placeholders filled in. A variant that has none stays the same object. */
export function fillChain(chain: Chain, values: MatrixValues): Chain {
  return chain.map((variant) => {
    const { definition } = variant;
    if (placeholdersIn(definition.attributes).length === 0) return variant;

    const keys = FILLED_ATTRIBUTES.filter((key) => definition.attributes[key] !== undefined);
    const filled = Object.fromEntries(keys.map((key) => [key, fillIn(definition.attributes[key], values)]));
    return { ...variant, definition: { ...definition, attributes: { ...definition.attributes, ...filled } } };
  });
}

/** Finds a placeholder that the matrix cannot fill, or may not. */
export function findBadPlaceholder(chain: Chain): Problem | undefined {
  for (const variant of chain) {
    for (const { written, key = '', at } of placeholdersIn(variant.definition.attributes)) {
      const message = whyUnfilled(chain, variant, key);
      if (message && counts(chain, variant, at[0])) return errorIn(variant, at, `${written} ${message}`);
    }
  }
  return undefined;
}

/** A script or a container that a later variant replaces is never used. A trusted step keeps a trusted container. */
function counts(chain: Chain, variant: Variant, attribute: string | number | undefined): boolean {
  const later = chain.slice(chain.indexOf(variant) + 1);
  if (attribute === 'script') return !lastToSet(later, 'script') && !lastToSet(later, 'run');
  if (attribute !== 'container') return true;
  return !lastToSet(
    later.filter(({ origin }) => origin.project.trusted || !variant.origin.project.trusted),
    'container',
  );
}

function whyUnfilled(chain: Chain, variant: Variant, key: string): string | undefined {
  const cells = cellsOf('', chain);
  const keys = keysOf(cells);

  if (!keys.has(key)) return noValue(key, keys);
  if (!variant.origin.project.trusted || cells[0]?.isTrusted) return undefined;

  const author = lastToSet(chain, 'matrix')?.origin.project.project ?? '';
  return `is in a config project, so it takes no value from the matrix of ${author}. Set "matrix" in a config project.`;
}
