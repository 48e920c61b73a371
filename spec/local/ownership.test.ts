import { describe, expect, test } from 'vitest';

import type { Change } from '../../model/change.ts';
import { needsAmong } from '../../model/dependency.ts';
import { brief, Forge } from './forge.ts';

async function started() {
  const forge = await Forge.started();
  const { app } = forge;

  /** Sets a change's ref, and gives the change as its next notice describes it. */
  async function push(name: string, commit: string | null, folder = 'for'): Promise<Change> {
    app.setRefs({ [`refs/${folder}/main/${name}`]: commit });
    for (;;) {
      const notice = (await forge.poll()).findLast(({ change }) => change?.label === `org/app#${name}`);
      if (notice) return notice.change;
    }
  }
  const approve = (name: string) => push(name, app.ref(`refs/for/main/${name}`)!, 'approved');
  const line = (length: number, parent: string) =>
    app.commits(Array.from({ length }, (_, n) => ({ parents: [n ? `:${n}` : parent] })));

  return { forge, app, root: app.ref('main')!, push, approve, line };
}

const dependsOn = (upper: Change, lower: Change) => [...needsAmong([upper, lower]).values()][0].length === 1;

describe('a patchset', () => {
  test('owns all that its branch lacks, unless that is an open change', async () => {
    const { root, push, line } = await started();
    const [one, two, three] = line(3, root);

    expect((await push('lower', two)).builtOn).toEqual([root]);
    expect((await push('upper', three)).builtOn).toEqual([two]);
    expect((await push('lowest', one)).builtOn).toEqual([root]);
  });

  test.each([
    ['has a new patchset', (app, root) => app.commit({ amended: '1' }, root)],
    ['is abandoned', () => null],
  ])('is refused when the change below it %s, also after a restart', async (_, next) => {
    const { forge, app, root, push, approve, line } = await started();
    const [lower, upper] = line(2, root);
    await push('lower', lower);
    await push('upper', upper);
    await push('lower', next(app, root));
    await forge.restart();

    expect((await forge.speculate(await approve('upper'))).reason).toContain(lower.slice(0, 10));
  });

  test('does not own an earlier patchset of an open change, or a part of one', async () => {
    const { app, root, push, line } = await started();
    const [one, two] = line(2, root);
    await push('lower', two);
    await push('lower', app.commit({ amended: '1' }, root));

    expect((await push('on-tip', app.commit({ a: '1' }, two))).builtOn).toEqual([two]);
    expect((await push('on-part', app.commit({ b: '1' }, one))).builtOn).toEqual([one]);
  });

  test('takes over the commits of an abandoned change when it is pushed afterwards', async () => {
    const { forge, app, root, push, line } = await started();
    const [lower, upper] = line(2, root);
    await push('lower', lower);
    await push('upper', upper);
    await push('lower', null);

    expect((await push('upper', app.commit({ amended: '1' }, lower))).builtOn).toEqual([root]);
    await push('upper', null);
    expect([...forge.position.keys()].filter((key) => key.startsWith('own'))).toEqual([]);
  });

  test('depends on a change that lies far below it', async () => {
    const { root, push, line } = await started();
    const stack = line(40, root);
    const lower = await push('lower', stack[0]);
    const upper = await push('upper', stack[39]);

    expect(upper.builtOn).toEqual([stack[0]]);
    expect(dependsOn(upper, lower)).toBe(true);
  });

  test('depends on the change below it when that has gained a commit, whichever was read last', async () => {
    const { app, root, push, approve, line } = await started();
    const [one, two] = line(2, root);
    await push('lower', one);
    const upper = await push('upper', app.commit({ a: '1' }, one));
    const lower = await push('lower', two);

    expect(dependsOn(upper, lower)).toBe(true);
    expect(dependsOn(await approve('upper'), { ...lower, aliases: [] })).toBe(true);
  });

  test('is refused when its branch is forced back', async () => {
    const { forge, app, root, push, approve } = await started();
    const dropped = app.push({ secret: '1' });
    await push('fix', app.commit({ a: '1' }, dropped));
    app.setRefs({ 'refs/heads/main': root });

    expect((await forge.speculate(await approve('fix'))).reason).toContain(dropped.slice(0, 10));
  });
});

test.each([
  ['another patchset', (app, root) => app.commit({ other: '1' }, root)],
  ['an abandon', () => null],
])('an approval that outlasts %s covers no more than it did, until it is withdrawn', async (_, between) => {
  const { forge, app, root, push, approve } = await started();
  const dropped = app.push({ secret: '1' });
  const commit = app.commit({ a: '1' }, dropped);
  await push('fix', commit);
  await approve('fix');
  app.setRefs({ 'refs/heads/main': root });
  await forge.take(1);

  await push('fix', between(app, root));
  expect(await push('fix', commit)).toMatchObject({ builtOn: [dropped], facts: { approved: true } });

  await push('fix', between(app, root));
  app.setRefs({ 'refs/approved/main/fix': null });
  expect(await push('fix', commit)).toMatchObject({ builtOn: [root], facts: { approved: false } });
  expect([...forge.position.keys()].filter((key) => key.startsWith('refs/approved'))).toEqual([]);
});

describe('what was pushed while nobody watched', () => {
  async function builtOnAfter(forge: Forge, refs: Record<string, string | null>, name: string) {
    await forge.restart(() => forge.app.setRefs(refs));
    return (await forge.take(1)).find(({ change }) => change?.label === `org/app#${name}`).change.builtOn;
  }

  test('is a stack, whichever of its changes is read first', async () => {
    const { forge, root, line } = await started();
    const [lower, upper] = line(2, root);

    expect(await builtOnAfter(forge, { 'refs/for/main/a': upper, 'refs/for/main/b': lower }, 'a')).toEqual([
      lower,
    ]);
  });

  test('does not own a change that was abandoned meanwhile', async () => {
    const { forge, root, push, line } = await started();
    const [lower, upper] = line(2, root);
    await push('a', lower);

    expect(await builtOnAfter(forge, { 'refs/for/main/a': null, 'refs/for/main/b': upper }, 'b')).toEqual([
      lower,
    ]);
  });

  test('does not own what its branch lost meanwhile', async () => {
    const { forge, app, root } = await started();
    const dropped = app.push({ secret: '1' });
    await forge.take(1);
    const refs = { 'refs/heads/main': root, 'refs/for/main/a': app.commit({ a: '1' }, dropped) };

    expect(await builtOnAfter(forge, refs, 'a')).toEqual([dropped]);
  });
});

test('a position of the first release learns what its changes own, and starts nothing', async () => {
  const { forge, app, root, push, approve, line } = await started();
  const [lower, upper] = line(2, root);
  await push('b', lower);
  await push('a', upper);
  await forge.restart(() => {
    for (const key of forge.position.keys()) if (/^(own|project)/.test(key)) forge.position.delete(key);
    app.git('tag', 'v1', 'main');
  });

  expect((await forge.take(2)).map(brief)).toEqual(['ref-updated refs/tags/v1', 'change-read org/app#a 2,1']);
  await push('b', app.commit({ amended: '1' }, root));
  expect((await approve('a')).builtOn).toEqual([lower]);
});
