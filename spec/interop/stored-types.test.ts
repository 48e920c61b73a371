/** It runs the compiler over the whole program, which is too slow for the default suite. */
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';

import { FORMAT_VERSION } from '../../transport/codec.ts';
import { describeStoredTypes } from '../stored/describe-types.ts';

const SNAPSHOT = new URL(`../stored/types-${FORMAT_VERSION}.txt`, import.meta.url);

const REMEDY =
  'What is stored has changed. Raise FORMAT_VERSION and add a migration, as "Stored formats" in docs/contribute/testing.md says.';

// No flag updates it, as one would another snapshot. Only a new format gets a new file.
test('the stored types are those of the current format', () => {
  const types = describeStoredTypes();
  const isNew = !existsSync(SNAPSHOT);
  if (isNew) writeFileSync(SNAPSHOT, types);

  expect(isNew, 'The types of the new format have been written. Commit them.').toBe(false);
  expect(types, REMEDY).toBe(readFileSync(SNAPSHOT, 'utf8'));
});
