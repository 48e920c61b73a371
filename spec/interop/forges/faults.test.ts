/** A passing fault of a forge drops nothing, and a lasting one stops only the change that has it. */
import { execFileSync } from 'node:child_process';
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';

import { Unavailable } from '../../../model/faults/failure.ts';
import { APP } from '../../forges/forge.ts';
import { KINDS } from '../../forges/kinds.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { until } from '../../support/wait.ts';
import {
  Driver,
  eventsIn,
  failing,
  kinds,
  reportOf,
  reportOn,
  skippingClock,
  startForge,
  startSite,
} from './rig.ts';

const LIB = 'org/lib';
const BROKEN = { status: 500, body: { message: '500 Internal Server Error' } };
const CREDENTIALS = { gerrit: 'password', github: /api_token|app_key/, gitlab: 'api_token' };

const isAbout = ({ url }, { number }) =>
  new RegExp(`(/pulls/|/issues/|/merge_requests/|/changes/|~)${number}(/|$)`).test(url.pathname);
const poison = (forge, change) =>
  void (forge.intercept = (asked) => (isAbout(asked, change) ? BROKEN : undefined));
const numbersIn = (notices) => [...new Set(eventsIn(notices).map(({ number }) => number))];

describe.each(kinds('Gerrit by REST', 'GitHub as an app', 'GitHub by polling', 'GitLab'))(
  '%s',
  (_kind, make) => {
    test('a change that answers 500 for ever is set aside and shown, holds up no other, and loses no event', async () => {
      const skip = skippingClock();
      const driver = await Driver.on(make);
      const { forge, source } = driver;
      poison(forge, { number: 1 });
      const [poisoned, healthy] = [forge.propose({ a: '1' }), forge.propose({ b: '1' })];

      expect(numbersIn(await driver.news())).toEqual([healthy.number]);
      expect(source.outage()).toBeUndefined();

      await driver.pollUntil(() => (skip(15_000), source.waits()[0]?.state === 'set-aside'));
      expect(source.waits()).toMatchObject([
        { what: expect.stringMatching(/org\/app[#!]1/), why: expect.stringContaining('500'), project: APP },
      ]);

      const tries = () =>
        forge.requests.filter((line) => isAbout({ url: { pathname: line } }, poisoned)).length;
      const before = tries();
      skip(60_000);
      await driver.news();
      expect(tries()).toBe(before);

      delete forge.intercept;
      await driver.restart();
      skip(60_000);
      expect(numbersIn(await driver.newsUntil(({ number }) => number === 1))).toEqual([1]);
      expect(driver.source.waits()).toEqual([]);
    });

    test('a forge that answers 500 to everything for an hour loses nothing, and sets nothing aside', async () => {
      const skip = skippingClock();
      const driver = await Driver.on(make);
      const { forge, once } = driver;
      const { change } = await driver.approved({ a: '1' });
      const request = await driver.tested(change);

      forge.intercept = () => BROKEN;
      const proposed = [forge.propose({ b: '1' }), forge.propose({ c: '1' })];
      for (let round = 0; round < 15; round++) {
        skip(4 * 60_000);
        await driver.poll(50);
      }

      await driver.pollUntil(() => once.outage()?.includes('500'));
      expect(once.waits()).toEqual([]);
      for (const failure of await Promise.all(
        [once.land(request), once.report(reportOf(change)), once.lookUp([proposed[0].address])].map(failing),
      ))
        expect(failure).toMatchObject({ kind: 'passing' });

      delete forge.intercept;
      expect(numbersIn(await driver.news())).toEqual([2, 3]);
    });

    test.each([401, 403])(
      'events and work wait for a credential that is refused with %d, which is named',
      async (status) => {
        const driver = await Driver.on(make);
        const { forge, once } = driver;
        const { change } = await driver.approved({ a: '1' });
        const request = await driver.tested(change);

        forge.intercept = () => ({ status, body: { message: 'Forbidden' } });
        const proposed = forge.propose({ b: '1' });
        expect(await driver.pollUntil(() => once.outage())).toMatch(CREDENTIALS[forge.driver]);
        for (const failure of await Promise.all(
          [once.land(request), once.report(reportOf(change))].map(failing),
        ))
          expect(failure).toEqual({
            kind: 'passing',
            reason: expect.stringContaining('credential'),
          });

        delete forge.intercept;
        expect(numbersIn(await driver.news())).toEqual([proposed.number]);
      },
    );

    test.each([401, 403])(
      'a fetch that is refused with %d will pass, and names the credential',
      async (status) => {
        const { forge, once } = await Driver.on(make);
        forge.interceptGit = () => status;

        expect(await failing(once.tip(APP, 'main'))).toMatchObject({ kind: 'passing' });
        expect(once.outage()).toMatch(CREDENTIALS[forge.driver]);

        delete forge.interceptGit;
        expect(await once.tip(APP, 'main')).toBe(forge.tip());
        expect(once.outage()).toBeUndefined();
      },
    );

    test.each([403, 404, 500])(
      'a project that answers %d is waited for, and holds up no other',
      async (status) => {
        const skip = skippingClock();
        const driver = await Driver.on(make, (forge) => forge.repo(LIB));
        const { forge } = driver;
        driver.projects = [APP, LIB];
        await driver.restart();
        await driver.pollUntil(() => driver.unread.length === 0);

        const isOfLib = (asked) => /org(\/|%2F)lib/.test(asked.url.pathname) || isAbout(asked, { number: 1 });
        forge.intercept = (asked) => (isOfLib(asked) ? { status, body: { message: 'No' } } : undefined);
        forge.interceptGit = (project) => (project === LIB ? status : undefined);
        forge.propose({ a: '1' }, { project: LIB });
        forge.propose({ b: '1' });

        expect(numbersIn(await driver.news())).toEqual([2]);
        for (let round = 0; round < 15; round++) {
          skip(15_000);
          await driver.poll(100);
        }
        expect(driver.once.waits()).toContainEqual(
          expect.objectContaining({ project: LIB, state: 'waiting' }),
        );
        expect(driver.once.waits().filter(({ state }) => state === 'set-aside')).toEqual([]);

        delete forge.intercept;
        delete forge.interceptGit;
        skip(60_000);
        expect(numbersIn(await driver.newsUntil(({ number }) => number === 1))).toEqual([1]);
      },
    );

    test('work on a poisoned change fails in a way that is given up in time', async () => {
      const driver = await Driver.on(make);
      const { proposed, change } = await driver.approved({ a: '1' });
      const request = await driver.tested(change);
      poison(driver.forge, proposed);

      for (const failure of await Promise.all(
        [driver.once.land(request), driver.once.report(reportOf(change))].map(failing),
      ))
        expect(failure).toEqual({ kind: 'unclear', reason: expect.stringContaining('500') });
      expect(driver.once.outage()).toBeUndefined();
    });

    test('a dependency that cannot be read is unknown, one that does not exist is absent, and a closed one is found', async () => {
      let library, closed;
      const driver = await Driver.on(make, (forge) => {
        [library, closed] = [1, 2].map((n) => forge.propose({ [n]: '' }, { project: LIB }));
        forge.abandon(closed);
      });
      const { forge, once } = driver;

      expect(await once.lookUp([closed.address])).toMatchObject([
        { state: 'abandoned', aliases: expect.arrayContaining([closed.address]) },
      ]);
      expect(await once.lookUp([library.address.replace(/\d+$/, '99')])).toEqual([]);

      poison(forge, library);
      expect(await failing(once.lookUp([library.address]))).toMatchObject({ kind: 'unclear' });

      const user = forge.propose({ b: '1' }, { text: `Depends-On: ${library.address}` });
      expect(await driver.news()).toEqual([]);
      expect(once.waits()).toHaveLength(1);

      delete forge.intercept;
      const notices = await driver.newsUntil(({ number }) => number === user.number);
      expect(notices.slice(0, 2)).toMatchObject([{ number: library.number }, { number: user.number }]);
      expect(eventsIn(notices)).toHaveLength(1);
    });

    test('a change does not merge while an event of it cannot be read', async () => {
      const driver = await Driver.on(make);
      const { forge, once } = driver;
      const { proposed, change } = await driver.approved({ a: '1' });
      const request = await driver.tested(change);

      poison(forge, proposed);
      forge.comment(proposed, 'Wait, this is wrong.');
      await driver.pollUntil(() => once.waits().length > 0);
      delete forge.intercept;

      expect(await failing(once.land(request))).toEqual({
        kind: 'passing',
        reason: expect.stringContaining('not been read'),
      });
      await driver.pollUntil(() => once.waits().length === 0);
      expect(await once.land(request)).toMatchObject({ outcome: 'merged' });
    });

    test('a merge that was called off only looks whether it has happened', async () => {
      const driver = await Driver.on(make);
      const { forge, once } = driver;
      const request = await driver.tested((await driver.approved({ a: '1' })).change);

      const asked = forge.requests.length;
      expect(await once.land({ ...request, onlyLook: true })).toEqual({ outcome: 'base-moved' });
      expect(forge.requests.slice(asked).filter((line) => !line.startsWith('GET'))).toEqual([]);

      const landing = await once.land(request);
      expect(await once.land({ ...request, onlyLook: true })).toEqual({ ...landing, outcome: 'merged' });
    });
  },
);

test.each(kinds('Gerrit by REST', 'GitLab'))(
  '%s is heard while the tenant file cannot be read',
  async (_kind, make) => {
    const driver = await Driver.on(make);
    await driver.restart(() => (driver.projects = new Unavailable('The tenant file cannot be read.')));
    driver.forge.propose({ a: '1' });

    await driver.pollUntil(() => driver.notices.length > 0);
    expect(numbersIn(driver.notices)).toEqual([1]);
  },
);

test('a key that Gerrit refuses is waited for and named, by commands and by git', async () => {
  const driver = await Driver.on(KINDS['Gerrit by SSH']);
  const { forge } = driver;
  await driver.restart(() => (forge.ssh.mayLogIn = false));
  forge.propose({ a: '1' });

  expect(await driver.pollUntil(() => driver.once.outage())).toContain('credential, the sshkey');
  expect(await failing(driver.once.tip(APP, 'main'))).toEqual({
    kind: 'passing',
    reason: expect.stringContaining('credential, sshkey'),
  });

  forge.ssh.mayLogIn = true;
  expect(numbersIn(await driver.news())).toEqual([1]);
});

test('a change that spoils every query of Gerrit hides no other from a connection that polls', async () => {
  const driver = await Driver.on(KINDS['Gerrit by REST']);
  const { forge } = driver;

  await driver.restart(() => [forge.propose({ a: '1' }), forge.propose({ b: '1' })]);
  forge.intercept = (asked) => {
    const isSweep = asked.url.searchParams.get('q')?.startsWith('after') && asked.url.searchParams.has('o');
    return isSweep || isAbout(asked, { number: 1 }) ? BROKEN : undefined;
  };
  expect(numbersIn(await driver.news())).toEqual([2]);
});

test('a route that is refused only while the credential is, does not pass for one that the forge lacks', async () => {
  const driver = await Driver.on(KINDS['GitHub as an app']);
  const { forge } = driver;
  forge.protect({ isRuleset: true, checks: ['lint'] });

  let isRevoked = false;
  forge.intercept = ({ url }) => {
    isRevoked ||= url.pathname.includes('/rules/');
    return isRevoked ? { status: 403, body: { message: 'This installation has been suspended' } } : undefined;
  };
  const pull = forge.propose({ a: '1' });
  await driver.pollUntil(() => driver.once.outage());

  delete forge.intercept;
  expect(driver.obstacles(await driver.read(pull))).toBe('the required check lint is missing');
});

test('the events of a project that loses its app wait for it, and are not read anonymously', async () => {
  const driver = await Driver.on(KINDS['GitHub as an app'], (forge) => forge.publicProjects.add(APP));
  const { forge } = driver;
  await driver.approved({ a: '1' });

  forge.withoutApp.add(APP);
  forge.appTokens.clear();
  const pull = forge.propose({ b: '1' });
  forge.approve(pull);
  await driver.pollUntil(() => driver.once.outage() && forge.requests.at(-1).endsWith('/installation'));
  await driver.poll(600);
  expect(driver.notices).toEqual([]);

  forge.withoutApp.clear();
  expect(driver.meets({ review: [{ permission: 'write' }] }, await driver.read(pull))).toBe(true);
});

test('a report that is sent again makes only the parts that are missing', async () => {
  const driver = await Driver.on(KINDS['GitHub as an app']);
  const { forge, once } = driver;
  const { proposed, change } = await driver.approved({ a: '1' });
  const report = reportOf(change, { options: { status: 'success' } });

  forge.intercept = ({ url }) => (url.pathname.endsWith('/comments') ? BROKEN : undefined);
  for (let tries = 0; tries < 2; tries++)
    expect(await failing(once.report(report))).toMatchObject({ kind: 'unclear' });
  delete forge.intercept;
  await once.report(report);

  expect(forge.statuses).toHaveLength(1);
  expect(forge.reports(proposed)).toHaveLength(1);
});

test('a full disk under the mirrors will pass, whatever step it strikes', async () => {
  const disk = scratchFolder();
  execFileSync('mount', ['-t', 'tmpfs', '-o', 'size=4m', 'tmpfs', disk]);
  onTestFinished(() => void execFileSync('umount', ['--lazy', disk]));

  const driver = await Driver.on(KINDS.GitLab);
  await driver.restart(() => (driver.stateDir = disk));
  const { forge, once } = driver;
  const filler = join(disk, 'filler');

  // First the mirror is to be made, and then to be brought up to date.
  for (const name of ['first', 'second']) {
    const tip = forge.push({ [name]: '' });
    expect(() => writeFileSync(filler, Buffer.alloc(5 * 2 ** 20))).toThrow('ENOSPC');
    expect(await failing(once.tip(APP, 'main'))).toEqual({
      kind: 'passing',
      reason: expect.stringMatching(/no space/i),
    });

    rmSync(filler);
    expect(await once.tip(APP, 'main')).toBe(tip);
  }
});

test('the status shows a poisoned change and a refused credential, and the site goes on when each is mended', async () => {
  const forge = await startForge(KINDS.GitLab);
  const site = await startSite(forge);
  const status = () => site.get('/api/tenant/main/status');

  poison(forge, { number: 1 });
  const [poisoned, healthy] = [forge.propose({ a: '1' }), forge.propose({ b: '1' })];
  await reportOn(forge, healthy, 'check');
  await until(async () => (await status()).waits.some(({ what }) => what.includes('org/app!1')));

  forge.intercept = () => ({ status: 403, body: { error: 'insufficient_scope' } });
  forge.interceptGit = () => 401;
  forge.approve(healthy);
  await until(async () => (await status()).troubles.some(({ cause }) => cause.includes('api_token')));

  delete forge.intercept;
  delete forge.interceptGit;
  expect(await reportOn(forge, healthy)).toContain('Build succeeded');
  expect(await reportOn(forge, poisoned, 'check')).toContain('Build succeeded');
});
