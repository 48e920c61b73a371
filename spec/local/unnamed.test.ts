import { expect, test } from 'vitest';

import { until } from '../support/wait.ts';
import { Forge } from './forge.ts';

test('a push with no name becomes a change, says so on its commit, and blocks no other', async () => {
  const forge = await Forge.started();
  const commit = forge.app.commit({ a: '1' }, 'refs/heads/main');
  const name = `change-${commit.slice(0, 10)}`;
  forge.app.setRefs({ 'refs/for/main': commit });

  expect(await forge.events(1)).toEqual([`change-proposed org/app#${name} 1,1`]);
  expect(forge.app.note(commit)).toContain(`Push its next patchset to refs/for/main/${name}.`);
  expect(forge.app.git('for-each-ref', 'refs/sluice')).toBe('');

  forge.app.propose('next', { b: '1' });
  expect(await forge.events(1)).toEqual(['change-proposed org/app#next 2,1']);
});

test('one whose node died half way is finished', async () => {
  const forge = await Forge.started();
  const commit = forge.app.commit({ a: '1' }, 'refs/heads/main');
  await forge.restart(() => forge.app.setRefs({ 'refs/sluice/unnamed/main/change-1': commit }));

  expect(await forge.events(1)).toEqual(['change-proposed org/app#change-1 1,1']);
});

test.each(['refs/approved/main', 'refs/for/stable'])('%s is removed, with a report', async (ref) => {
  const forge = new Forge();
  const commit = forge.app.push({ a: '1' }, 'stable/1.0');
  forge.app.setRefs({ [ref]: commit });
  await forge.poll();

  await until(() => forge.app.git('for-each-ref', ref) === '');
  expect(forge.app.note(commit)).toContain(`${ref} at ${commit} was removed, because it names no change.`);
  expect(await forge.events(0)).toEqual([]);
});
