/** What every driver of a remote forge must do when the forge is down, or does something else than it was asked. */
import { describe, expect, test } from 'vitest';

import { readServerEvents } from '../../../web/read-events.ts';
import { linesOf, reportOn as localReport, submit } from '../../e2e/rig.ts';
import { KINDS } from '../../forges/kinds.ts';
import { until } from '../../support/wait.ts';
import { Driver, reportOf, reportOn, startForge, startSite } from './rig.ts';

const OVER_HTTP = ['Gerrit by REST', 'GitHub as an app', 'GitLab'].map((kind) => [kind, KINDS[kind]]);

const isMerge = ({ url }) => /\/(merge|submit)$/.test(url.pathname);

describe.each([...OVER_HTTP, ['Gerrit by SSH', KINDS['Gerrit by SSH']]])('%s', (_kind, make) => {
  test('work waits for a forge that is down, says why, and checks the base again afterwards', async () => {
    const driver = await Driver.on(make);
    const { forge, source } = driver;
    const { proposed, change } = await driver.approved({ a: '1' });
    const request = await driver.tested(change);

    await forge.stop();
    const [landing, report] = [source.land(request), source.report(reportOf(change))];
    await until(() => /does not answer|no SSH session/.test(source.outage()));
    forge.push({ b: '1' });
    await forge.start();

    await report;
    expect(await landing).toEqual({ outcome: 'base-moved' });
    expect(forge.reports(proposed)).toHaveLength(1);
    await until(() => source.outage() === undefined);
  });
});

describe.each(OVER_HTTP)('%s', (_kind, make) => {
  test('a write whose reply is lost is not made again', async () => {
    const driver = await Driver.on(make);
    const { proposed, change } = await driver.approved({ a: '1' });
    const request = await driver.tested(change);

    const lost = new Set();
    driver.forge.intercept = ({ method, url }, proceed) => {
      if (method === 'GET' || lost.has(url.pathname)) return undefined;
      lost.add(url.pathname);
      return proceed().then(() => ({ status: 502, body: '<html>Bad Gateway</html>' }));
    };

    await driver.source.report(reportOf(change));
    expect(await driver.source.land(request)).toEqual({ outcome: 'merged', commit: driver.forge.tip() });
    expect(driver.forge.reports(proposed)).toHaveLength(1);
    expect(driver.forge.requests.filter((line) => /\/(merge|submit)$/.test(line))).toHaveLength(1);
  });

  test('an event waits for an API that fails, and is not lost', async () => {
    const driver = await Driver.on(make);
    driver.forge.intercept = () => ({ status: 503, body: {} });
    const proposed = driver.forge.propose({ a: '1' });

    await until(async () => (await driver.poll(300), driver.logged.some((line) => line.includes('503'))));
    expect(driver.notices).toEqual([]);

    delete driver.forge.intercept;
    expect(await driver.news()).toMatchObject([{ commit: proposed.commit }]);
  });

  test('an alarm is raised if the branch moves in the instant before the merge', async () => {
    const driver = await Driver.on(make);
    const request = await driver.tested((await driver.approved({ a: '1' })).change);

    driver.forge.intercept = (asked) => void (isMerge(asked) && driver.forge.push({ untested: '' }));
    expect(await driver.source.land(request)).toMatchObject({
      outcome: 'merged',
      alarm: expect.stringContaining(request.merge.tree),
    });
  });

  test('a commit that is pushed in the instant before the merge does not land', async () => {
    const driver = await Driver.on(make);
    const { proposed, change } = await driver.approved({ a: '1' });
    const request = await driver.tested(change);

    driver.forge.intercept = (asked) =>
      void (isMerge(asked) && driver.forge.update(proposed, { unreviewed: '' }));
    expect(await driver.source.land(request)).toEqual({ outcome: 'outdated' });
    expect(driver.forge.repo().paths('main')).toEqual(['README']);
  });

  test("a refusal to merge is reported in the forge's words, and those behind are tested again", async () => {
    const forge = await startForge(make);
    const site = await startSite(forge);
    const [first, second] = [forge.propose({ a: '1' }), forge.propose({ b: '1' })];

    site.hold();
    for (const [index, change] of [first, second].entries()) {
      await reportOn(forge, change, 'check');
      forge.approve(change);
      await until(() => linesOf(site, 'started').filter((line) => line.startsWith('gate')).length > index);
    }
    forge.intercept = (asked) =>
      isMerge(asked) && /[/~]1\//.test(asked.url.pathname)
        ? { status: 403, body: { message: 'Frozen for the release' } }
        : undefined;
    site.release();

    expect(await reportOn(forge, first)).toContain('Frozen for the release');
    expect(await reportOn(forge, second)).toContain('Build succeeded');
    expect(forge.repo().paths('main')).toEqual(['README', 'b']);
    expect(linesOf(site, 'started').filter((line) => line === 'gate 2')).toHaveLength(2);
  });
});

test('a forge that is down holds up only its own connection, and the status says why', async () => {
  const forge = await startForge(KINDS.GitLab);
  const local =
    '- pipeline: {name: own, manager: dependent, trigger: {local: [{event: change-approved}]}, success: {local: {merge: true}}}';
  const site = await startSite(forge, {
    edit: (text) => `${text}\n${local}\n- project: {own: {jobs: [noop]}}`,
  });

  await forge.stop();
  const change = forge.propose({ a: '1' });
  await until(async () => (await site.get('/api/tenant/main/status')).troubles.length > 0);
  const shown = await readServerEvents(
    await fetch(`${await site.node.ready}/api/tenant/main/status/events`),
  ).next();
  expect(JSON.parse(shown.value.data).rows.tenant.troubles).toEqual([
    { connection: 'forge', cause: expect.stringMatching(/127.0.0.1:\d+ does not answer/) },
  ]);

  const commit = submit(site.config, 'meanwhile', { notes: '' });
  expect(await localReport(site.config, commit, 'own')).toContain('Build succeeded');

  await forge.start();
  expect(await reportOn(forge, change, 'check')).toContain('test: SUCCESS');
});
