/** The demo's changes, in the order in which they are approved. Their files are in `examples/demo/`. */
import { labelOf } from '../../git/refs/change-refs.ts';
import type { ItemResult } from '../../model/status.ts';

export type DemoPipeline = 'check' | 'gate';

export interface DemoChange {
  readonly project: string;
  readonly name: string;
  readonly label: string;
  readonly subject: string;
  /** The results that a correct gate gives. Only the verification at the end of the demo reads them. */
  readonly expected: Readonly<Record<DemoPipeline, ItemResult>>;
  readonly whyRefused?: string;
}

const PRICES = 'shop/prices';
const TILL = 'shop/till';

export const PROJECTS = [PRICES, TILL];

const GOOD = { check: 'SUCCESS', gate: 'MERGED' } as const;

export const CHANGES: readonly DemoChange[] = (
  [
    { project: PRICES, name: 'add-discount', subject: 'Add discounts', expected: GOOD },
    {
      project: PRICES,
      name: 'faster-tax',
      subject: 'Work out tax without rounding',
      expected: { check: 'FAILURE', gate: 'FAILURE' },
      whyRefused: 'It fails a test. The changes behind it were tested again without it.',
    },
    { project: TILL, name: 'count-items', subject: 'Count the items in a basket', expected: GOOD },
    { project: PRICES, name: 'rename-format', subject: 'Rename format to formatPrice', expected: GOOD },
    {
      project: TILL,
      name: 'print-receipt',
      subject: 'Print a receipt',
      expected: { check: 'SUCCESS', gate: 'FAILURE' },
      whyRefused: 'It passes alone, but calls the function that rename-format has renamed.',
    },
    { project: TILL, name: 'empty-basket', subject: 'Allow an empty basket', expected: GOOD },
  ] as const
).map((change) => ({ ...change, label: labelOf(change.project, change.name) }));
