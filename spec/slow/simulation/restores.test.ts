import { afterEach, expect, test, vi } from 'vitest';
import * as restoring from '../../../actors/restoring.ts';
import { liftTimeLimit } from '../../simulator/checks/seeds.ts';
import { simulateRestore } from '../../simulator/restoring.ts';

vi.mock('../../../actors/restoring.ts', { spy: true });
liftTimeLimit();
afterEach(() => void vi.mocked(restoring.mustHearOfRestore).mockReset());

const SEEDS = Array.from({ length: Number(process.env.SLUICE_SEEDS ?? 40) }, (_, index) => index + 1);

test('restoring a backup releases nothing again, and loses no approval', async () => {
  let held = 0;
  for (const seed of SEEDS) {
    const rows = (await simulateRestore(seed)).broker.stores().flatMap((store) => store.dump());
    held += rows.filter(([, table]) => table === 'held').length;
  }
  expect(held).toBeGreaterThan(SEEDS.length);
});

test.each(['connection', 'pipeline'])(
  'the simulation notices when a %s is not told of the restore',
  async (kind) => {
    vi.mocked(restoring.mustHearOfRestore).mockImplementation(
      (cell) => !cell.startsWith(kind) && cell.includes('/'),
    );

    await expect(async () => {
      for (const seed of SEEDS) await simulateRestore(seed);
    }).rejects.toThrow(/Nothing old is announced as new/);
  },
);
