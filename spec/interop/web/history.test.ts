import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { makeSite, projectWith, reportOn, submit } from '../../e2e/rig.ts';
import { historySuite } from '../../history/suite.ts';
import { until } from '../../support/wait.ts';
import { installServer, SERVERS } from './databases.ts';

describe.each(Object.keys(SERVERS))('history on %s', (name) => {
  let server;
  beforeAll(async () => void (server = await installServer(name)));
  beforeEach(() => server.start());
  afterAll(() => server?.remove());

  historySuite(() => server.create());

  test('an outage, at the start or later, stops no gate and loses no build', async () => {
    const { url } = server.create();
    const site = makeSite(() => ({
      projects: { app: projectWith('true') },
      settings: ['[database]', `dburi=${url}`],
    }));
    const app = site.repo('app');
    const merged = async () => {
      const buildsets = await site.get('/api/tenant/main/buildsets?result=SUCCESS');
      return buildsets.error ? [] : buildsets.map(({ refs }) => refs[0].label);
    };

    await server.stop();
    await site.start();

    for (const change of ['first', 'second']) {
      await server.stop();
      expect(await reportOn(app, submit(app, change, { [change]: '' }))).toContain('test: SUCCESS');
      expect((await site.get('/api/tenant/main/builds')).error).toContain('The database does not answer');

      await server.start();
      await until(async () => (await merged()).includes(`app#${change}`));
    }

    expect(await merged()).toEqual(['app#second', 'app#first']);
    expect(await site.get('/api/tenant/main/builds')).toMatchObject([
      { result: 'SUCCESS' },
      { result: 'SUCCESS' },
    ]);
    expect(site.node.log).toContain('History cannot be written');
  });
});
