/** What every source driver must do, asked of the driver alone. */
import { describe, expect, test } from 'vitest';

import { aliasesOf, wantsOf } from '../../../model/dependency.ts';
import { APP } from '../../forges/forge.ts';
import { KINDS } from '../../forges/kinds.ts';
import { Driver, eventsIn, reportOf } from './rig.ts';

const treeOf = (forge, commit = 'main') => forge.repo().git('rev-parse', `${commit}^{tree}`);

describe.each(Object.entries(KINDS))('%s', (_kind, make) => {
  test('a change is announced once as it is proposed, updated and abandoned', async () => {
    const driver = await Driver.on(make);
    const { forge } = driver;

    const proposed = forge.propose({ a: '1' });
    const first = { project: APP, branch: 'main', commit: proposed.commit, patchset: 1, state: 'open' };
    expect(eventsIn(await driver.news())).toMatchObject([
      { kind: 'change', commit: proposed.commit, change: first },
    ]);

    forge.update(proposed, { a: '2' });
    expect(eventsIn(await driver.news())).toMatchObject([
      { change: { commit: proposed.commit, patchset: 2 } },
    ]);

    forge.abandon(proposed);
    expect(eventsIn(await driver.news())).toMatchObject([{ change: { state: 'abandoned', patchset: 2 } }]);

    await driver.restart();
    expect(eventsIn(await driver.news())).toEqual([]);
  });

  test('a push is announced once, and its commit can be read', async () => {
    const driver = await Driver.on(make);
    const before = await driver.source.tip(APP, 'main');
    const after = driver.forge.push({ a: '1' });

    expect(await driver.news()).toMatchObject([
      { kind: 'ref', ref: 'refs/heads/main', oldCommit: before, newCommit: after },
    ]);
    const branches = { defaultBranch: 'main', tips: new Map([['main', after]]) };
    expect(await driver.source.branches(APP, 'listing')).toMatchObject(branches);
    expect(await driver.source.branches(APP)).toMatchObject(branches);
    expect(await (await driver.source.repository(APP, [after])).file(after, 'a')).toEqual(Buffer.from('1'));
    expect(await driver.source.tip(APP, 'absent')).toBeUndefined();
  });

  test('Depends-On finds a change of another project', async () => {
    const driver = await Driver.on(make, (forge) => forge.repo('org/lib'));
    const library = driver.forge.propose({ a: '1' }, { project: 'org/lib' });
    const user = driver.forge.propose({ b: '1' }, { text: `Depends-On: ${library.address}` });

    const notices = await driver.news();
    const [needed, needing] = [library, user].map(
      ({ commit }) => notices.find(({ change }) => change.commit === commit).change,
    );
    expect(aliasesOf(needed).filter((alias) => wantsOf(needing).includes(alias))).toHaveLength(1);
  });

  test('the tested tree lands, once, and so does one that was tested on top of it', async () => {
    const driver = await Driver.on(make);
    const [one, two] = [await driver.approved({ a: '1' }), await driver.approved({ b: '1' })];
    driver.forge.push({ c: '1' });

    const first = await driver.tested(one.change);
    const second = await driver.tested(two.change, { base: first.merge.commit });

    const [landing, repeated] = await Promise.all([driver.source.land(first), driver.source.land(first)]);
    expect(landing).toEqual({ outcome: 'merged', commit: driver.forge.repo().ref('main') });
    expect(repeated).toEqual(landing);
    expect(treeOf(driver.forge)).toBe(first.merge.tree);

    expect(await driver.source.land(second)).toEqual({
      outcome: 'merged',
      commit: driver.forge.repo().ref('main'),
    });
    expect(treeOf(driver.forge)).toBe(second.merge.tree);

    await driver.restart();
    expect(await driver.source.land(first)).toEqual(landing);
    expect(await driver.read(two.proposed)).toMatchObject({ state: 'merged' });
  });

  test('nothing lands once the branch has moved, or the change is updated or abandoned', async () => {
    const driver = await Driver.on(make);
    const { forge, source } = driver;
    const all = [
      await driver.approved({ a: '1' }),
      await driver.approved({ b: '1' }),
      await driver.approved({ c: '1' }),
    ];
    const [updated, abandoned, overtaken] = await Promise.all(all.map(({ change }) => driver.tested(change)));

    forge.update(all[0].proposed, { a: '2' });
    forge.approve(all[0].proposed);
    expect(await source.land(updated)).toEqual({ outcome: 'outdated' });

    forge.abandon(all[1].proposed);
    expect(await source.land(abandoned)).toEqual({ outcome: 'outdated' });

    forge.push({ d: '1' });
    expect(await source.land(overtaken)).toEqual({ outcome: 'base-moved' });
    expect(forge.repo().paths('main')).toEqual(['README', 'd']);
  });

  test('a report is made once, however often it is delivered, and its text stays text', async () => {
    const driver = await Driver.on(make);
    const { proposed, change } = await driver.approved({ a: '1' });
    const report = reportOf(change, { text: `[check] It's "done"; $(exit) --submit \\ é\n/merge\nrecheck` });

    await driver.source.report(report);
    await driver.restart();
    await driver.source.report(report);

    expect(driver.forge.reports(proposed)).toEqual([
      expect.stringContaining(`It's "done"; $(exit) --submit \\ é`),
    ]);
    expect((await driver.news()).filter(({ facts }) => facts.comment?.includes('recheck'))).toEqual([]);
  });
});
