import { expect, test } from 'vitest';

import { migrations } from '../../actors/migrations/index.ts';
import { FORMATS } from './resume.ts';

test('every format after the first has its migration', () => {
  expect(migrations.map(({ to }) => to)).toEqual(FORMATS.slice(1));
});
