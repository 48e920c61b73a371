// Needs the addon, which .ci/build-re2 compiles.
import { expect, test } from 'vitest';

import { addonEngine, bestEngine } from '../../config/regex/engines.ts';
import { testPatterns } from '../config/pattern-suite.ts';

test('the addon is preferred', () => {
  expect(bestEngine().name).toBe('re2');
});

testPatterns(addonEngine);
