import { describe, expect, onTestFinished, test } from 'vitest';

import { DRIVERS } from '../../../drivers/index.ts';
import { sourceConformance } from '../../../testing/index.ts';
import { KINDS } from '../../forges/kinds.ts';
import { forConformance } from './rig.ts';

describe.each(Object.entries(KINDS))('%s', (kind, make) => {
  const driver = DRIVERS.get(kind.split(' ')[0]!.toLowerCase())!;

  const cases = sourceConformance(driver, async (folder) => {
    const forge = make(folder);
    await forge.start();
    onTestFinished(() => expect(forge.faults ?? []).toEqual([]));
    return forConformance(forge);
  });
  for (const { name, run } of cases) test(name, run);
});
