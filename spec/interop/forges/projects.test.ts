/** The names and branches of projects on GitHub and GitLab, and what `sluice doctor` says of them. */
import { describe, expect, test } from 'vitest';

import { APP } from '../../forges/forge.ts';
import { GithubForge } from '../../forges/github/forge.ts';
import { KINDS } from '../../forges/kinds.ts';
import { forgeSite } from '../../forges/site.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { Driver, kinds, reportOn, startForge, startSite } from './rig.ts';

const withToken = (folder) => new GithubForge(folder);

async function findingOf(forge, project = APP) {
  const site = forgeSite(scratchFolder(), forge);
  site.edit(APP, project, 'main.yaml');
  return /^.* connection forge: .*/m.exec((await site.sluice('doctor')).stdout)?.[0];
}

describe.each(kinds('GitHub as an app', 'GitLab'))('%s', (_kind, make) => {
  test('a project is heard under the spelling of the tenant file, and so is a dependency however it is written', async () => {
    const driver = await Driver.on(make, (forge) => forge.repo('org/lib'));
    const { forge } = driver;
    driver.projects = ['Org/App', 'org/LIB'];
    forge.formerNames.set('org/library', 'org/lib');

    const library = forge.propose({ a: '1' }, { project: 'org/lib' });
    const written = ['ORG/Lib', 'org/library'].map((name) => library.address.replace('org/lib', name));
    forge.propose({ b: '1' }, { text: written.map((address) => `Depends-On: ${address}`).join('\n') });

    const [needed, needing] = await driver.news();
    expect([needed.project, needing.project]).toEqual(['org/LIB', 'Org/App']);
    expect(new Set(needing.change.dependsOn)).toEqual(new Set([needed.change.url]));
    expect(await driver.once.lookUp(written)).toMatchObject([{ project: 'org/LIB', aliases: written }]);
  });

  test('a project that has been renamed is shown in the status, and is an error to the doctor', async () => {
    const driver = await Driver.on(make, (forge) => forge.formerNames.set('org/former', APP));
    driver.projects = ['org/former'];
    await driver.source.branches('org/former', 'listing');

    expect(driver.once.waits()).toMatchObject([
      { project: 'org/former', why: expect.stringContaining('now called org/app') },
    ]);
    expect(await findingOf(driver.forge, 'org/former')).toMatch(/^error .* now called org\/app/);

    driver.projects = [APP];
    await driver.poll();
    expect(driver.once.waits()).toEqual([]);
  });

  test('protection is read only when it is wanted, and not page by page', async () => {
    const driver = await Driver.on(make);
    const { forge, source } = driver;
    forge.addBranches([...Array.from({ length: 350 }, (_, n) => `topic-${n}`), 'stable/1/x']);
    forge.protectedBranches?.push('stab*/x');
    forge.protect?.({});
    forge.protect?.({ locked: true }, 'stable/1/x');

    const costOf = async (wanted?) => {
      const asked = forge.requests.length;
      const branches = await source.branches(APP, undefined, wanted);
      return {
        ...branches,
        cost: forge.requests.slice(asked).filter((line) => /branches|graphql/.test(line)).length,
      };
    };
    expect(await costOf()).toMatchObject({ cost: 0 });

    const { tips, unprotected, locked, cost } = await costOf({ unprotected: true, locked: true });
    expect([...tips.keys()].filter((name) => !unprotected.has(name))).toEqual(['main', 'stable/1/x']);
    expect(locked).toEqual(forge.protect && new Set(['stable/1/x']));
    expect(cost).toBeLessThanOrEqual(2);
  });
});

test('a site gates a project that its tenant file spells in another case, and leaves out its unprotected branches', async () => {
  const forge = await startForge(KINDS.GitLab);
  forge.push({ 'zuul.yaml': '- job: {name: broken, parent: absent}' }, 'topic');
  const site = await startSite(forge, {
    projects: ['Org/App'],
    options: { 'exclude-unprotected-branches': true },
  });

  const change = forge.propose({ a: '1' });
  forge.approve(change);
  expect(await reportOn(forge, change)).toContain('Build succeeded');
  expect(await site.get('/api/tenant/main/config-errors')).toEqual([]);
});

test.each([
  ['a fine-grained token', withToken, { isFineGrained: true }, 'cannot read the check runs of org/app'],
  ['a token that may not change workflows', withToken, { mayChangeWorkflows: false }, 'the scope workflow'],
  [
    'an app that may not change workflows',
    KINDS['GitHub as an app'],
    { mayChangeWorkflows: false },
    'app write workflows',
  ],
  [
    'a repository that allows no merge commits',
    withToken,
    { methods: ['squash'] },
    'allows no merge commits',
  ],
  ['a token that may only read', KINDS.GitLab, { scopes: ['read_api', 'read_repository'] }, 'the scope api'],
  ['fast-forward merges', KINDS.GitLab, { mergeMethod: 'ff' }, '"Merge commit"'],
  [
    'a shared group with too low a role',
    KINDS.GitLab,
    { isShared: true, mayMerge: false },
    'cannot merge in org/app',
  ],
])('the doctor warns of %s', async (_what, make, fields, words) => {
  const finding = await findingOf(Object.assign(await startForge(make), fields));
  expect(finding).toMatch(/^warning /);
  expect(finding).toContain(words);
});

test('the doctor knows a role that comes from a shared group, and warns of a hook that GitLab has switched off', async () => {
  const forge = Object.assign(await startForge(KINDS.GitLab), { isShared: true });
  expect(await findingOf(forge)).toMatch(/^ok /);

  forge.receiver = async () => 503;
  for (const name of ['a', 'b', 'c', 'd']) forge.tag(name);
  await forge.webhooks;
  expect(await findingOf(forge)).toMatch(/^warning .* switched off the webhook/);
});
