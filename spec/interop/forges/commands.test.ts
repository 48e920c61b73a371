import { describe, expect, test } from 'vitest';

import { GerritForge } from '../../forges/gerrit/forge.ts';
import { GithubForge } from '../../forges/github/forge.ts';
import { GitlabForge } from '../../forges/gitlab/forge.ts';
import { until } from '../../support/wait.ts';
import { startForge, startSite } from './rig.ts';

const FORGES = [
  ['GitHub', (folder, settings) => new GithubForge(folder, { asApp: true, settings })],
  ['GitLab', (folder, settings) => new GitlabForge(folder, settings)],
  ['Gerrit', (folder) => new GerritForge(folder)],
];

describe.each(FORGES)('on %s', (_name, make) => {
  test('an old approval waits for a word, and each command checks its writer and answers', async () => {
    const forge = await startForge(make);
    const [old, other] = [forge.propose({ old: '' }), forge.propose({ other: '' })];
    for (const change of [old, other]) forge.approve(change);
    const approvedAtMs = Date.now();
    await until(() => Date.now() > approvedAtMs + 2000);

    const site = await startSite(forge);
    const held = async () => JSON.parse((await site.sluice('held', '--json')).stdout).held;
    await until(async () => (await held()).length === 2);
    expect(forge.reports(old)).toEqual([]);

    async function say(text: string, user: string, wanted: RegExp) {
      const before = forge.reports(old).length;
      forge.comment(old, text, user);
      await until(() =>
        forge
          .reports(old)
          .slice(before)
          .some((reply) => wanted.test(reply)),
      );
    }

    await say('/sluice why', 'other', /gate: It was approved before Sluice first looked/);
    await say('/sluice merge', 'other', /is for people who may merge in this project. other is not one/);
    await say('/sluice cancel', 'other', /is for the author, and/);
    await say('/sluice please', 'other', /These are the commands/);
    await say('Once more:\n\n/sluice recheck', 'author', /check: It has entered again/);
    await until(() => forge.reports(old).some((text) => text.includes('[check] Build succeeded')));

    site.hold();
    await say('/sluice merge', 'reviewer', /gate: It has entered, and merges|gate: \w+ will enter when/);
    await until(async () => (await site.items()).length === 1);
    await say('/sluice why', 'other', /gate: .*It is number 1 in the queue/);
    await say('/sluice cancel', 'author', /gate: It has left. It stays out until/);
    await until(async () => (await site.items()).length === 0);
    site.release();

    await say('/sluice merge', 'reviewer', /\[gate\] Build succeeded/);
    expect(forge.repo().paths('main')).toEqual(['README', 'old']);
    expect((await held()).map(({ commit }) => commit)).toEqual([other.commit]);
  });
});

describe.each(FORGES.slice(0, 2))('with live_reports on %s', (_name, make) => {
  test('a change has one comment that is edited in place, and a status for each job', async () => {
    const forge = await startForge((folder) => make(folder, { live_reports: 'true' }));
    const site = await startSite(forge);
    const change = forge.propose({ a: '' });
    const stateOf = (name: string) => forge.statuses.findLast(({ context }) => context === name)?.state;

    // Anybody can write a comment that looks like the summary.
    forge.comment(change, 'All is well.\n\n<!-- sluice summary -->', 'other');
    await until(() => stateOf('main/check/test') === 'success');

    site.hold();
    forge.approve(change);
    await until(() => /It is number 1 in the queue[^]*test\]?.*: running/.test(forge.reports(change)[0]));
    await until(() => /pending|running/.test(stateOf('main/gate/test')));

    site.release();
    await until(
      () => forge.reports(change)[0].includes('It has merged.') && stateOf('main/gate/test') === 'success',
    );
    expect(forge.reports(change)).toHaveLength(1);
    expect(forge.reports(change)[0].match(/Build succeeded/g)).toHaveLength(2);
    expect((change.comments ?? change.notes)[0].body).toMatch(/^All is well/);
  });
});
