import { expect, test } from 'vitest';

import { testBranchName } from '../../model/builds/test-branch.ts';
import { Forge } from './forge.ts';

function setUp() {
  const { app, source } = new Forge();
  return { app, ci: source.ci!, commit: app.ref('refs/heads/main')! };
}

test('statuses that are posted at once are all kept, each with its own id', async () => {
  const { ci, commit } = setUp();
  const names = ['a', 'b\\n"', 'ü'];
  await Promise.all(
    names.map((name) => ci.postStatus!('org/app', commit, { name, state: 'success', by: 'ci' })),
  );

  const statuses = await ci.statuses('org/app', commit);
  expect(statuses.map(({ name }) => name).sort()).toEqual(names);
  expect(statuses.map(({ id }) => id)).toEqual(['1', '2', '3']);
});

test.for(['not JSON', '{"version":2}'])('a note with %s is not taken for no statuses', async (text) => {
  const { app, ci, commit } = setUp();
  app.git('notes', '--ref', 'refs/notes/sluice-statuses', 'add', '-m', text, commit);

  await expect(ci.statuses('org/app', commit)).rejects.toThrow(/cannot be read.*git notes --ref/);
  await expect(ci.postStatus!('org/app', commit, { name: 'a', state: 'success', by: 'ci' })).rejects.toThrow(
    /cannot be read/,
  );
});

test('a branch named sluice is named as the obstacle', async () => {
  const { app, ci, commit } = setUp();
  app.setRefs({ 'refs/heads/sluice': commit });

  const branch = testBranchName(['org/app'], 1, '1'.repeat(32));
  await expect(ci.createBranch('org/app', branch, commit, 'main')).rejects.toThrow(/Rename that one/);
});
