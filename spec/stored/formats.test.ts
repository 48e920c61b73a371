import { describe, expect, test } from 'vitest';

import { migrations } from '../../actors/migrations/index.ts';
import { expectSiteToResume, FORMATS } from './resume.ts';

test('every format after the first has its migration', () => {
  expect(migrations.map(({ to }) => to)).toEqual(FORMATS.slice(1));
});

// The slow suite has the later formats, and the backups.
describe('a site that was left in mid-gate in format 1', () => {
  test('goes on from its state_dir, with nothing lost or doubled', () => expectSiteToResume(1, 'state_dir'));
});
