/** Walks the routes of the built program, as its own OpenAPI document lists them. */
import { once } from 'node:events';
import { Ajv2020 } from 'ajv/dist/2020.js';
import { expect } from 'vitest';
import { WebSocket } from 'ws';
import { withSession } from '../../../cli/operator/session.ts';
import { servicesOf } from '../../../web/api/services.ts';
import { createApp } from '../../../web/app.ts';
import { readServerEvents } from '../../../web/read-events.ts';
import { until } from '../../support/wait.ts';
import { reportOn, submit } from '../../e2e/rig.ts';
import { testOnSharedSite } from '../../e2e/shared-site.ts';

/** Everything of the private tenant's has this in its name or its text. */
const HUSH = 'hush';

const CONFIG = `
- semaphore: {name: ${HUSH}-lock}
- job: {name: ${HUSH}-job, run: test.sh, semaphores: ${HUSH}-lock, nodeset: {nodes: {name: n, label: small}}}
- project: {gate: {jobs: [${HUSH}-job]}}
`;

const PLAN = {
  projects: {
    app: { 'zuul.yaml': '- project: {gate: {jobs: [noop]}}' },
    [HUSH]: {
      'zuul.yaml': `${CONFIG}- job: {name: broken, parent: ${HUSH}-missing}`,
      'test.sh': `echo ${HUSH}; [ ! -e slow ] || sleep 600`,
    },
  },
  settings: ['[provider here]', 'driver=local', 'labels=small'],
};

function writeTenants(site) {
  const rule = { 'authorization-rule': { name: 'team', conditions: [{ groups: 'team' }] } };
  site.writeTenants({ closed: [HUSH], open: ['app'] }, { closed: { 'access-rules': ['team'] } }, [rule]);
}

const test = testOnSharedSite(() => PLAN, writeTenants).extend({
  busySite: [async ({ runningSite }, use) => use(await makeBusy(runningSite)), { scope: 'file' }],
});

/** Gives the tenant `closed` a change that has merged, one that runs, an autohold and a dead letter. */
async function makeBusy(site) {
  const [admin, outsider, reader] = await Promise.all([
    site.token('--tenant', 'closed', '--user', 'the-admin'),
    site.token('--tenant', 'open'),
    site.token('--claim', 'groups=team'),
  ]);
  const own = (path: string) => site.get(`/api/tenant/closed/${path}`, admin);

  await reportOn(site.repo(HUSH), submit(site.repo(HUSH), `${HUSH}-merged`, { a: '' }));
  submit(site.repo(HUSH), `${HUSH}-slow`, { slow: '' });
  const hold = JSON.stringify({ job: `${HUSH}-job`, reason: HUSH });
  await site.request(`/api/tenant/closed/project/${HUSH}/autohold`, admin, { method: 'POST', body: hold });
  await withSession(site.file, ({ post }) =>
    post('tenant/closed', { type: 'receipt', note: HUSH }, 'letter'),
  );

  const [, build] = await until(async () => {
    const builds = await own('builds');
    return builds.length === 2 && (await own('dead-letters')).length === 1 && builds;
  });
  await until(async () =>
    (await own(`trace?event=${build.event_id}`)).some(({ type }) => type === 'reported'),
  );

  const values = {
    pipeline: 'gate',
    project: HUSH,
    branch: 'main',
    job: `${HUSH}-job`,
    change: '2,1',
    file: `${HUSH}.pub`,
    uuid: build.uuid,
    path: 'job-output.txt',
    id: (await own('autohold'))[0].id,
  };
  return { admin, outsider, reader, build, values, own, routes: await routesOf(site, values, build) };
}

async function routesOf(site, values, build) {
  const queries = {
    trace: [`?event=${build.event_id}`, `?build=${build.uuid}`, '?change=1', '?actor=e'],
    state: ['?actor=tenant/closed'],
    'status.json': ['?tenant=closed'],
  };

  return Object.entries((await site.get('/api/openapi.json')).paths).flatMap(([template, operations]) =>
    Object.entries(operations).flatMap(([method, operation]) => {
      const own = {
        ...values,
        ...(template.includes('/buildset/') && { uuid: build.buildset.uuid }),
        ...(template.includes('dead-') && { id: 'letter' }),
      };
      const pathIn = (tenant: string) =>
        template.replace(/\{(\w+)\}/g, (_, name) => ({ ...own, tenant })[name]);
      const schema = operation.responses[200]?.content['application/json']?.schema;

      return ((method === 'get' && queries[template.split('/').at(-1)]) || ['']).map((query) => ({
        template,
        schema,
        method: method.toUpperCase(),
        name: `${method} ${template}${query}`,
        pathIn: (tenant: string) => pathIn(tenant) + query,
      }));
    }),
  );
}

/** Of a stream, only its status. */
async function call(site, { method, pathIn }, tenant: string, token?: string) {
  const response = await site.request(pathIn(tenant), token, {
    method,
    ...(method === 'POST' && { body: '{}' }),
  });
  const isStream = response.headers.get('Content-Type') === 'text/event-stream';
  return {
    status: response.status,
    text: isStream ? ((await response.body.cancel()) ?? '') : await response.text(),
  };
}

async function consoleOf(site, tenant: string, uuid: string, token?: string) {
  const socket = new WebSocket(
    `${(await site.node.ready).replace('http', 'ws')}/api/tenant/${tenant}/console-stream`,
  );
  let text = '';
  socket
    .on('open', () => socket.send(JSON.stringify({ uuid, token })))
    .on('message', (data) => (text += data));
  return { code: (await once(socket, 'close'))[0], text };
}

test('the document lists every route but those of monitoring, webhooks and the UI', async () => {
  const app = createApp(servicesOf({ authenticators: [], version: '1' }));
  const { paths } = await (await app.request('/api')).json();

  const undocumented = app.routes.filter(
    ({ method, path }) => !paths[path.replace(/:(\w+)(\{[^}]*\})?/g, '{$1}')]?.[method.toLowerCase()],
  );
  expect([...new Set(undocumented.map(({ path }) => path))].sort()).toEqual([
    ...[
      '/',
      '/*',
      '/api/connection/:name/payload',
      '/api/tenant/:tenant/build/:uuid/logs/',
      '/auth_callback',
      '/components',
    ],
    ...[
      '/connection/:name/payload',
      '/health/live',
      '/health/ready',
      '/health/status',
      '/metrics',
      '/static/:file{[\\w-]+\\.\\w+}',
      '/t/*',
      '/tenants',
    ],
  ]);
});

test("a private tenant is private on every route, and nothing changes without an admin's token", async ({
  site,
  busySite,
}) => {
  const { admin, outsider, reader, build, own, routes } = busySite;
  const isOfTenant = ({ template }) => template.includes('{tenant}') || template === '/status.json';
  const isForSigningIn = ({ template }) => /\/(info|authorizations)$/.test(template);
  expect(routes.length).toBeGreaterThan(50);

  for (const route of routes.filter((each) => isOfTenant(each) && !isForSigningIn(each))) {
    expect((await call(site, route, 'closed')).status, route.name).toBe(401);
    expect((await call(site, route, 'closed', outsider)).status, route.name).toBe(403);
    if (route.method === 'GET') continue;

    expect((await call(site, route, 'closed', reader)).status, route.name).toBe(403);
    expect((await call(site, route, 'open')).status, route.name).toBe(401);
  }

  // Nor can its things be reached by way of a tenant that is one's own. A refusal may repeat what was asked.
  for (const route of routes.filter(({ method }) => method !== 'POST')) {
    // The two are asked at once, because a route waits two seconds for a build that it does not know.
    const answers = await Promise.all([undefined, outsider].map((token) => call(site, route, 'open', token)));
    for (const { status, text } of answers) {
      expect(status, route.name).toBeLessThan(500);
      if (status === 200)
        expect(text, route.name).not.toMatch(new RegExp(`${HUSH}|${build.uuid}|${build.event_id}|/closed`));
    }
  }
  expect((await site.request('/api/tenant/open/actors/state?actor=pool', outsider)).status).toBe(403);
  expect(
    (await site.request('/api/tenant/open/dead-letters/letter/retry', outsider, { method: 'POST' })).status,
  ).toBe(404);
  expect(await own('autohold')).toHaveLength(1);

  expect(await consoleOf(site, 'closed', build.uuid)).toEqual({ code: 4000, text: '' });
  expect(await consoleOf(site, 'closed', build.uuid, outsider)).toEqual({ code: 4000, text: '' });
  expect(await consoleOf(site, 'open', build.uuid, outsider)).toEqual({ code: 4011, text: '' });
  expect(await consoleOf(site, 'closed', build.uuid, reader)).toEqual({
    code: 1000,
    text: expect.stringContaining(HUSH),
  });

  // The other tenant is sent its events too, and must not show them.
  const tail = readServerEvents(await site.request('/api/tenant/open/trace/tail', outsider));
  site.repo(HUSH).propose(`${HUSH}-late`, { b: '' });
  await until(async () => (await own(`trace?change=${HUSH}-late`)).length > 0);
  submit(site.repo('app'), 'public', { c: '' });
  for await (const { data } of tail) {
    expect(data).not.toContain(HUSH);
    if (data.includes('"reported"')) break;
  }

  const bodiesFor = async (token: string) =>
    (await site.get(`/api/tenant/closed/trace?event=${build.event_id}`, token)).some(({ body }) => body);
  expect([await bodiesFor(reader), await bodiesFor(admin)]).toEqual([false, true]);
  expect((await site.request('/api/tenant/closed/actors/state?actor=tenant/closed', reader)).status).toBe(
    403,
  );

  const audit = site.node.log
    .split('\n')
    .filter((line) => line.includes('"audit"'))
    .map((line) => JSON.parse(line).audit);
  expect(audit[0]).toMatchObject({
    user: 'the-admin',
    tenant: 'closed',
    body: { reason: HUSH },
    outcome: 'done',
  });
  expect(audit[1].outcome).toContain('lacks the permission');
});

test('every answer is as the document says, and the terminal shows the same', async ({ site, busySite }) => {
  const { admin, build, own, routes } = busySite;
  const ajv = new Ajv2020({ strict: false });

  for (const route of routes.filter(({ method }) => method === 'GET')) {
    const { status, text } = await call(site, route, 'closed', admin);
    expect(status, `${route.name} ${text}`).toBe(200);
    if (!route.schema) continue;

    expect(JSON.parse(text), route.name).not.toEqual([]);
    expect(ajv.validate(route.schema, JSON.parse(text)), `${route.name}: ${ajv.errorsText()}`).toBe(true);
  }

  expect(await own('semaphores')).toMatchObject([
    { max: 1, holders: { count: 1, this_tenant: [{ job_name: `${HUSH}-job` }] } },
  ]);
  expect(await (await site.request('/api/tenant/closed/badge?pipeline=gate', admin)).text()).toContain(
    'passing',
  );

  const url = await site.node.ready;
  const trace = async (...args: string[]) =>
    (await site.sluice('trace', '--url', url, '--tenant', 'closed', ...args)).stdout;
  expect(await trace()).toContain(`${build.event_id}  ${HUSH}#${HUSH}-merged: change-approved`);
  expect(await trace('--change', `${HUSH}#${HUSH}-merged`)).toMatch(
    /pipeline gate → source local +land +\+\d/,
  );
  expect(await trace('--build', build.uuid, '--bodies')).toContain('{"type":"run-attempt"');
  expect(await trace('--actors')).toMatch(
    new RegExp(
      `pipeline/closed/gate: on .*\n  queue-item/.*${HUSH}-slow: testing\n    build/.*${HUSH}-job: running`,
    ),
  );
  expect(JSON.parse(await trace('--state', 'pipeline/closed/gate')).entries.size).toBe(1);
  expect(await trace('--dead-letters')).toMatch(/letter {2}receipt to tenant closed\n {2}Cannot read/);

  const [before] = await own('dead-letters');
  await trace('--retry', 'letter');
  await until(async () => (await own('dead-letters'))[0].time > before.time);
  expect((await site.sluice('logs', '--url', url, build.uuid)).stdout).toContain(HUSH);
});
