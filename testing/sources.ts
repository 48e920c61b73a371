/** What every source driver that has changes must do. */
import { deepStrictEqual, ok, strictEqual } from 'node:assert';
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import type { Driver } from '../drivers/driver.ts';
import { git } from '../git/process/command.ts';
import { testBranchName } from '../model/builds/test-branch.ts';
import { aliasesOf, wantsOf } from '../model/dependency.ts';
import { assertMatches, casesOf, type Awaitable, type ConformanceCase } from './cases.ts';
import type { ForgeUnderTest, ProposedChange } from './forge.ts';
import { AWKWARD_TEXT, sampleReport } from './reports.ts';
import { changesIn, eventsIn, projectAt, SourceHarness } from './source-harness.ts';

interface Subject {
  readonly forge: ForgeUnderTest;
  readonly harness: SourceHarness;
  /** Runs git in the forge's own repository of the project. */
  readonly atForge: (...args: string[]) => Promise<string>;
}

/** `startForge` is called for each case, with an empty folder that is removed afterwards. */
export function sourceConformance<Proposed extends ProposedChange>(
  driver: Driver,
  startForge: (folder: string) => Awaitable<ForgeUnderTest<Proposed>>,
): ConformanceCase[] {
  return casesOf(CHECKS, async (folder, onEnd) => {
    const forge = await startForge(folder);
    onEnd(() => forge.stop());
    const gitDir = await forge.createProject(projectAt(forge, 'app'));
    await forge.createProject(projectAt(forge, 'lib'));

    const harness = new SourceHarness(driver, forge, join(folder, 'sluice-state'));
    await mkdir(harness.stateDir);
    await harness.open();
    onEnd(() => harness.source.close());
    await harness.finishFirstLook();
    return { forge, harness, atForge: (...args) => git(args, { gitDir }) };
  });
}

const CHECKS: Record<string, (subject: Subject) => Promise<void>> = {
  async 'a change is announced once as it is proposed, updated and abandoned'({ forge, harness }) {
    // At some forges a change is a branch, and a push to that is an event of its own.
    const news = async () =>
      eventsIn(await harness.news()).filter((one) => one.kind === 'change' || one.ref === 'refs/heads/main');

    const proposed = await forge.propose({ a: '1' });
    const first = {
      project: projectAt(forge, 'app'),
      branch: 'main',
      commit: proposed.commit,
      patchset: 1,
      state: 'open',
    };
    assertMatches(await news(), [{ kind: 'change', commit: proposed.commit, change: first }]);

    await forge.update(proposed, { a: '2' });
    assertMatches(await news(), [{ change: { commit: proposed.commit, patchset: 2 } }]);

    await forge.abandon(proposed);
    assertMatches(await news(), [{ change: { state: 'abandoned', patchset: 2 } }]);

    await harness.restart();
    deepStrictEqual(eventsIn(await harness.news()), []);
  },

  async 'a push is announced once, and its commit can be read'({ forge, harness }) {
    const [{ source }, project] = [harness, projectAt(forge, 'app')];
    const before = await source.tip(project, 'main');
    const after = await forge.push({ a: '1' });
    assertMatches(await harness.news(), [
      { kind: 'ref', ref: 'refs/heads/main', oldCommit: before, newCommit: after },
    ]);

    const branches = { defaultBranch: 'main', tips: new Map([['main', after]]) };
    assertMatches(await source.branches(project, 'listing'), branches);
    assertMatches(await source.branches(project), branches);
    deepStrictEqual(await (await source.repository(project, [after])).file(after, 'a'), Buffer.from('1'));
    strictEqual(await source.tip(project, 'absent'), undefined);
  },

  async 'Depends-On finds a change of another project'({ forge, harness }) {
    const library = await forge.propose({ a: '1' }, { project: projectAt(forge, 'lib') });
    const user = await forge.propose({ b: '1' }, { text: `Depends-On: ${library.address}` });

    const changes = changesIn(await harness.news());
    const [needed, needing] = [library, user].map(({ commit }) =>
      changes.find((change) => change.commit === commit),
    );
    ok(needed && needing, 'Both changes are announced.');
    strictEqual(aliasesOf(needed).filter((alias) => wantsOf(needing).includes(alias)).length, 1);
  },

  async 'the tested tree lands, once, and so does one that was tested on top of it'(subject) {
    const { forge, harness, atForge } = subject;
    const one = await harness.approved({ a: '1' });
    const two = await harness.approved({ b: '1' });
    await forge.push({ c: '1' });

    const first = await harness.tested(one.change);
    const second = await harness.tested(two.change, { base: first.merge.commit });
    const merged = async () => ({
      outcome: 'merged',
      commit: await atForge('rev-parse', 'main'),
      alarm: undefined,
    });

    const landings = await Promise.all([harness.source.land(first), harness.source.land(first)]);
    const landed = await merged();
    assertMatches(landings, [landed, landed]);
    strictEqual(await atForge('rev-parse', 'main^{tree}'), first.merge.tree);

    assertMatches(await harness.source.land(second), await merged());
    strictEqual(await atForge('rev-parse', 'main^{tree}'), second.merge.tree);

    await harness.restart();
    assertMatches(await harness.source.land(first), landed);
    strictEqual((await harness.read(two.proposed)).state, 'merged');
  },

  async 'nothing lands once the branch has moved, or the change is updated or abandoned'(subject) {
    const { forge, harness, atForge } = subject;
    const { source } = harness;
    const updated = await harness.approved({ a: '1' });
    const abandoned = await harness.approved({ b: '1' });
    const overtaken = await harness.approved({ c: '1' });
    const [landUpdated, landAbandoned, landOvertaken] = await Promise.all([
      harness.tested(updated.change),
      harness.tested(abandoned.change),
      harness.tested(overtaken.change),
    ]);

    await forge.update(updated.proposed, { a: '2' });
    await forge.approve(updated.proposed);
    deepStrictEqual(await source.land(landUpdated), { outcome: 'outdated' });

    await forge.abandon(abandoned.proposed);
    deepStrictEqual(await source.land(landAbandoned), { outcome: 'outdated' });

    await forge.push({ d: '1' });
    deepStrictEqual(await source.land(landOvertaken), { outcome: 'base-moved' });
    strictEqual(await atForge('ls-tree', '-r', '--name-only', 'main'), 'README\nd');
  },

  async 'if it serves external jobs, a test branch is made and deleted once, and is no event'(subject) {
    const { forge, harness, atForge } = subject;
    const [{ ci }, project] = [harness.source, projectAt(forge, 'app')];
    if (!ci) return;

    const { change } = await harness.approved({ a: '1' });
    await forge.push({ b: '1' });
    const { commit } = (await harness.tested(change)).merge;
    deepStrictEqual(await ci.statuses(project, commit), []);

    const branch = testBranchName([project], change.number, '0'.repeat(32));
    const atBranch = () => atForge('for-each-ref', '--format=%(objectname)', `refs/heads/${branch}`);
    for (const asked of [commit, commit, change.commit])
      strictEqual(await ci.createBranch(project, branch, asked, 'main'), commit);
    strictEqual(await atBranch(), commit);
    const news = await harness.news();

    for (let time = 0; time < 2; time++) await ci.deleteBranches(project, [branch]);
    strictEqual(await atBranch(), '');
    ok(!JSON.stringify([news, await harness.news()]).includes(branch), 'The test branch is announced.');
  },

  async 'a report is made once, however often it is delivered, and its text stays text'({ forge, harness }) {
    const { proposed, change } = await harness.approved({ a: '1' });
    const report = sampleReport({ kind: 'change', change }, `[check] ${AWKWARD_TEXT}\n/merge\nrecheck`, {});

    await harness.source.report(report);
    await harness.restart();
    await harness.source.report(report);

    const reports = await forge.reports(proposed);
    strictEqual(reports.length, 1);
    ok(reports[0]?.includes(AWKWARD_TEXT), `The report's text was changed: ${reports.join()}`);

    const echoes = (await harness.news()).filter(({ facts }) =>
      JSON.stringify(facts.comment ?? '').includes('recheck'),
    );
    deepStrictEqual(echoes, []);
  },
};
