/** Nothing old is announced as new, and nothing that is out of sight is taken to be gone. */
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';

import { APP } from '../../forges/forge.ts';
import { GerritForge } from '../../forges/gerrit/forge.ts';
import { GitlabForge } from '../../forges/gitlab/forge.ts';
import { KINDS } from '../../forges/kinds.ts';
import { Driver, eventsIn, failing, kinds, skippingClock, startForge } from './rig.ts';

const LIB = 'org/lib';

function plainGit(folder: string) {
  const forge = new GitlabForge(folder);
  const settings = { get: () => ({ baseurl: join(folder, 'forge'), poll_delay: '0.1' }) };
  return Object.defineProperties(forge, { driver: { value: 'git' }, settings });
}

const pollingGerrit = (folder) =>
  new GerritForge(folder, { settings: { stream_events: 'false', poll_interval: '0.2' } });

const refsIn = (notices) => eventsIn(notices).map(({ ref, facts }) => `${facts.deleted ? '-' : '+'}${ref}`);

function release(forge, ...tags: string[]) {
  for (const tag of tags) forge.setRef(LIB, `refs/tags/${tag}`, forge.tip('main', LIB));
}

/** Two fences of news take at least one whole round, and the second call takes one that began after this. */
async function afterRound(driver) {
  return [...(await driver.news()), ...(await driver.news())];
}

describe.each([['git', plainGit], ['Gerrit by polling', pollingGerrit], ...kinds('GitHub by polling')])(
  '%s',
  (_kind, make) => {
    async function withLibrary(prepare?) {
      const driver = await Driver.on(make, (forge) => (release(forge, 'v1', 'v2'), prepare?.(forge)));
      driver.projects = [APP, LIB];
      return driver;
    }

    test('a project that is added, or removed and added again, has no old ref announced', async () => {
      const driver = await withLibrary();
      expect(refsIn(await afterRound(driver))).toEqual([]);

      driver.projects = [APP];
      await afterRound(driver);
      release(driver.forge, 'v3');
      driver.projects = [APP, LIB];
      expect(refsIn(await afterRound(driver))).toEqual([]);

      release(driver.forge, 'v4');
      expect(refsIn(await afterRound(driver))).toEqual(['+refs/tags/v4']);
    });

    test('a project whose listing is empty at first has no old ref announced once it is in sight', async () => {
      const driver = await withLibrary((forge) => forge.hideRefs('refs', LIB));
      await afterRound(driver);

      driver.forge.hideRefs(undefined, LIB);
      const notices = await afterRound(driver);
      expect(refsIn(notices)).toEqual([]);
      expect(notices).toMatchObject([{ project: LIB, ref: 'refs/heads/HEAD' }]);
    });

    test.each(['refs', 'refs/tags'])(
      'a listing that lacks %s for a while, through a restart, deletes and repeats nothing',
      async (hidden) => {
        const skip = skippingClock();
        const driver = await withLibrary();
        await afterRound(driver);

        await driver.restart(() => driver.forge.hideRefs(hidden, LIB));
        expect(refsIn(await afterRound(driver))).toEqual([]);
        expect(driver.unread).toEqual(hidden === 'refs' ? [LIB] : []);
        expect(driver.once.waits().map(({ project }) => project)).toEqual(driver.unread);

        release(driver.forge, 'v3');
        driver.forge.hideRefs(undefined, LIB);
        skip(60_000);
        expect(refsIn(await afterRound(driver))).toEqual(['+refs/tags/v3']);
        expect([driver.unread, driver.once.waits()]).toEqual([[], []]);
      },
    );

    test('a tag that leaves the listing and comes back as it was is not new', async () => {
      const driver = await withLibrary();
      await afterRound(driver);

      driver.forge.hideRefs('refs/tags/v1', LIB);
      expect(refsIn(await afterRound(driver))).toEqual(['-refs/tags/v1']);
      driver.forge.hideRefs(undefined, LIB);
      expect(refsIn(await afterRound(driver))).toEqual([]);
    });
  },
);

describe.each([['git', plainGit], ...kinds('Gerrit by SSH', 'GitHub as an app', 'GitLab')])(
  '%s',
  (_kind, make) => {
    test('a project that has had branches and shows none is out of sight, also after a restart', async () => {
      const driver = await Driver.on(make);
      const { forge } = driver;
      await driver.once.branches(APP);

      await driver.restart(() => forge.hideRefs('refs'));
      const { once } = driver;
      for (const read of [
        () => once.branches(APP, 'listing'),
        () => once.branches(APP),
        () => once.tip(APP, 'main'),
        () => once.repository(APP),
      ])
        expect(await failing(read())).toEqual({
          kind: 'passing',
          reason: expect.stringContaining('no branch'),
        });

      forge.hideRefs(undefined);
      expect((await once.repository(APP)).ref('refs/heads/main')).toBe(forge.tip());
    });
  },
);

describe.each(kinds('Gerrit by REST', 'Gerrit by SSH'))('%s', (_kind, make) => {
  test('the changes of a project that is out of sight are not abandoned, and one that is hidden for good is', async () => {
    const skip = skippingClock();
    const driver = await Driver.on(make, (forge) => forge.propose({ other: '' }));
    const { forge, once } = driver;
    driver.projects = [APP, LIB];
    const { proposed, change } = await driver.approved({ a: '1' }, { project: LIB });
    const request = await driver.tested(change);

    forge.hidden.add(LIB);
    forge.hideRefs('refs', LIB);
    forge.comment(proposed, 'recheck');
    for (let round = 0; round < 3; round++) {
      skip(60_000);
      expect(await driver.news()).toEqual([]);
    }
    expect(await failing(once.land(request))).toMatchObject({ kind: 'passing' });
    expect(await failing(once.lookUp([proposed.address]))).toMatchObject({ kind: 'passing' });

    forge.hidden.clear();
    forge.hideRefs(undefined, LIB);
    skip(60_000);
    expect(eventsIn(await driver.news())).toMatchObject([
      { type: 'comment-added', change: { state: 'open' } },
    ]);

    forge.hidden.add(LIB);
    forge.comment(proposed, 'This is private now.');
    expect(await driver.news()).toEqual([]);
    skip(60_000);
    expect(await driver.news()).toMatchObject([{ change: { state: 'abandoned' } }]);
  });
});

test('the history of a Gerrit that shows no change at first is no news once it does', async () => {
  const forge = await startForge(KINDS['Gerrit by REST']);
  const now = forge.clock;
  forge.clock = Math.floor(Date.now() / 1000) - 30 * 86_400;
  forge.abandon(forge.propose({ old: '' }));
  forge.clock = now;

  forge.hidden.add(APP);
  const driver = await Driver.unpolled(forge);
  await driver.pollUntil(() => driver.unread.length === 0);
  await driver.restart(() => (forge.hidden.clear(), forge.propose({ new: '' })));

  expect(eventsIn(await driver.news())).toMatchObject([{ type: 'patchset-created', number: 2 }]);
});

test('a push to a project that Gerrit has not listed yet is heard once, in whatever forms it is announced', async () => {
  const driver = await Driver.on(KINDS['Gerrit by REST']);
  const { forge } = driver;
  release(forge, 'v1');
  expect(refsIn(await driver.news())).toEqual(['+refs/tags/v1']);

  const refUpdates = [
    { project: LIB, refName: 'refs/tags/v1', oldRev: '0'.repeat(40), newRev: forge.tip('main', LIB) },
  ];
  forge.ssh.emit({ type: 'batch-ref-updated', refUpdates });
  expect(refsIn(await driver.news())).toEqual([]);
});

test('old pull requests are no news if the first listing of them is empty', async () => {
  const driver = await Driver.on(KINDS['GitHub by polling'], (forge) => {
    const pull = forge.propose({ a: '1' });
    forge.comment(pull, 'release');
    pull.createdAt = pull.updatedAt = '2020-01-01T00:00:00Z';
    forge.intercept = ({ url }) => (url.pathname.endsWith('/pulls') ? { body: [] } : undefined);
  });

  delete driver.forge.intercept;
  expect(await driver.news()).toMatchObject([{ type: 'change-read', number: 1 }]);
});
