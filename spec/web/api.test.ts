import { once } from 'node:events';
import { request } from 'node:http';
import { describe, expect, test, vi } from 'vitest';
import { PortError } from '../../web/listen.ts';
import { until } from '../support/wait.ts';
import { busyTenant, change, done, gate, item, job, NOW_MS, serve, tenant, viewOf } from './fixtures.ts';

const STATUS = '/api/tenant/main/status';

describe('health', () => {
  test.each([
    ['ready', async () => true, 200, 'RUNNING'],
    ['loading', async () => false, 503, 'INITIALIZING'],
    ['cut off', () => Promise.reject(new Error('no NATS')), 503, 'INITIALIZING'],
  ])('of a node that is %s', async (_state, isReady, code, word) => {
    const web = await serve({ ...viewOf(), isReady });

    expect((await web.get('/health/live')).status).toBe(200);
    expect((await web.get('/health/ready')).status).toBe(code);
    expect(await web.text('/health/status')).toBe(word);
  });
});

describe('the status', () => {
  const chainOf = (head) => head.map((entry) => [entry.id, entry.item_ahead, entry.items_behind]);

  test('says who is ahead of whom', async () => {
    const { pipelines } = await (await serve(viewOf(busyTenant()))).json(STATUS);
    const [queue] = pipelines[1].change_queues;

    expect(queue).toMatchObject({ name: 'shared', window: 3 });
    expect(queue.heads.map(chainOf)).toEqual([
      [
        ['first', null, ['broken', 'ring-a']],
        ['broken', 'first', []],
        ['ring-a', 'first', ['late']],
        ['late', 'ring-a', []],
      ],
    ]);
    expect(queue.heads[0].map(({ active }) => active)).toEqual([true, true, true, false]);
    expect(queue.heads[0][1].failing_reasons).toEqual(['at least one job failed']);
  });

  test('starts a new head behind a failing head, and points at no item that has left', async () => {
    const items = [
      item('a', { phase: 'failing', testedOn: 'gone' }),
      item('b'),
      item('c', { testedOn: 'b' }),
    ];
    const { pipelines } = await (await serve(viewOf(tenant([gate(items)])))).json(STATUS);

    expect(pipelines[0].change_queues[0].heads.map(chainOf)).toEqual([
      [['a', null, []]],
      [
        ['b', null, ['c']],
        ['c', 'b', []],
      ],
    ]);
  });

  test("has Zuul's fields and units for a change and a job", async () => {
    const view = viewOf(tenant([gate([item('a', { jobs: [done('unit', 'SUCCESS', { uuid: 'u1' })] })])]));
    const web = await serve(view, { connections: [{ name: 'local', hostname: 'git.example.org' }] });

    expect((await web.json(STATUS)).pipelines[0].change_queues[0].heads[0][0]).toMatchObject({
      live: true,
      event_id: 'event-a',
      enqueue_time: NOW_MS - 90_000,
      refs: [
        { id: '7,1', project: 'org/app', project_canonical: 'git.example.org/org/app', owner: 'Author' },
      ],
      jobs: [
        {
          name: 'unit',
          uuid: 'u1',
          result: 'SUCCESS',
          start_time: (NOW_MS - 5000) / 1000,
          elapsed_time: 2500,
        },
      ],
    });
  });

  test('names a pushed ref by its commit', async () => {
    const update = {
      connection: 'local',
      project: 'p',
      ref: 'refs/tags/1',
      oldCommit: '0',
      newCommit: 'abc',
    };
    const web = await serve(viewOf(tenant([gate([item('a', { subject: { kind: 'ref', update } })])])));

    expect((await web.json(STATUS)).pipelines[0].change_queues[0].heads[0][0].refs).toMatchObject([
      { id: 'abc', ref: 'refs/tags/1', project_canonical: 'local/p' },
    ]);
  });

  test('has cycles, carried changes, waits, pauses and results', async () => {
    const status = await (await serve(viewOf(busyTenant()))).json(STATUS);
    const [check, main] = status.pipelines;
    const [, , ring, late] = main.change_queues[0].heads[0];

    expect(check).toMatchObject({ paused: true, state: 'disabled' });
    expect(check.change_queues[0].heads).toMatchObject([
      [
        { live: false, refs: [{ label: 'org/app#under' }], jobs: [], items_behind: ['top'] },
        { live: true, id: 'top' },
      ],
    ]);
    expect(ring.refs.map(({ label }) => label)).toEqual(['org/app#ring-a', 'org/lib#ring-b']);
    expect(ring.jobs.map((job) => job.waiting_status)).toEqual([
      null,
      'the semaphore staging',
      'an executor',
    ]);
    expect(late.waiting_for).toBe('a place in the window');
    expect(main.recent.map(({ result }) => result)).toEqual(['MERGED', 'MERGE_CONFLICT']);
    expect(main.kept_out).toMatchObject([{ reason: 'It is not approved.' }]);
    expect(status.config_errors).toBe(1);
  });

  test('is found under any name, and only for a tenant that exists', async () => {
    const web = await serve(viewOf(tenant([], { name: 'a b/ü%' })));

    expect(await web.json('/api/tenants')).toEqual([{ name: 'a b/ü%', projects: 0, queue: 0 }]);
    expect((await web.get(`/api/tenant/${encodeURIComponent('a b/ü%')}/status`)).status).toBe(200);
    expect((await web.get(STATUS)).status).toBe(404);
  });

  test('is unavailable while the tenant does not answer, and then comes back', async () => {
    const status = vi.fn().mockRejectedValueOnce(new Error('timeout')).mockResolvedValue(tenant([]));
    const web = await serve({ ...viewOf(tenant([])), status });

    expect((await web.get(STATUS)).status).toBe(503);
    await until(async () => (await web.get(STATUS)).ok);
  });

  test("names the site's faults while the tenant does not answer, and no other tenant's", async () => {
    const full = { what: 'Storing the state', why: 'The disk is full.', state: 'waiting', sinceMs: 1 };
    const waits = [
      { ...full, why: 'A secret of another tenant.', tenant: 'other' },
      { ...full, why: 'A secret of a forge.', connection: 'forge', project: 'hidden' },
      full,
    ];
    const status = () => Promise.reject(new Error('timeout'));
    const web = await serve({ ...viewOf(tenant([])), status, members: () => [{ waits }, { waits }] });

    const response = await web.get(STATUS);
    expect(response.status).toBe(503);
    expect((await response.json()).error).toMatch(
      /try again shortly\. Storing the state: The disk is full\.$/,
    );
  });

  test('is asked for once, however many wait for it', async () => {
    let answer;
    const status = vi.fn(() => new Promise((resolve) => (answer = resolve)));
    const includes = vi.fn(() => true);
    const web = await serve({ ...viewOf(), tenants: Object.assign(['main'], { includes }), status });

    const responses = Promise.all([1, 2, 3].map(() => web.get(STATUS)));
    // Each request is checked for its tenant twice: by the guard, and by the cache.
    await until(() => includes.mock.calls.length === 6);
    answer(tenant([]));

    expect((await responses).map(({ ok }) => ok)).toEqual([true, true, true]);
    expect(status).toHaveBeenCalledTimes(1);
  });
});

test('configuration errors can be filtered, and begin with why nothing loaded', async () => {
  const web = await serve(viewOf({ ...busyTenant(), loadError: 'No tenant file.' }));
  const errors = (query: string) => web.json(`/api/tenant/main/config-errors?${query}`);

  expect(await errors('limit=1')).toMatchObject([{ error: 'No tenant file.' }]);
  expect(await errors('severity=error&project=org/app')).toMatchObject([
    { short_error: 'There is no job "tset".', source_context: { path: 'zuul.yaml' }, line: 3 },
  ]);
  expect((await errors('limit=many')).error).toContain('"limit"');
});

test('a trace needs a tenant and an event', async () => {
  const header = { id: 'm1', event: 'e/1', from: 'tenant/main', to: 'pipeline/main/gate', type: 'offer' };
  const read = vi.fn(async () => [{ ...header, timeMs: 1, node: 'n1', body: { type: 'offer' } }]);
  const web = await serve(viewOf(tenant([])), { tracing: { read } });

  expect(await web.json('/api/tenant/main/trace?event=e%2F1')).toEqual([
    { ...header, cause: null, time: 1, node: 'n1', worker_node: null },
  ]);
  expect((await web.get('/api/tenant/main/trace')).status).toBe(400);
  expect((await web.get('/api/tenant/other/trace?event=e')).status).toBe(404);
  expect(read.mock.calls).toEqual([['e/1']]);
});

test('an unexpected failure shows nothing of itself', async () => {
  const web = await serve(viewOf(tenant([])), {
    tracing: { read: () => Promise.reject(new Error('hunter2')) },
  });
  const response = await web.get('/api/tenant/main/trace?event=e');

  expect(response.status).toBe(500);
  expect(await response.text()).not.toContain('hunter2');
});

test.each([
  'builds?limit=-1',
  'builds?limit=1001',
  'builds?skip=1e3',
  'builds?change=1,2',
  'builds?change=99999999999999999999',
  'builds?voting=perhaps',
  'buildsets?idx_max=%00',
  'buildsets?limit=1&limit=2',
  'config-errors?severity=grave',
  'build/b1/console?from=start',
])('%s is refused with the name of the parameter', async (path) => {
  const response = await (await serve(viewOf(tenant([])))).get(`/api/tenant/main/${path}`);

  expect(response.status).toBe(400);
  expect((await response.json()).error).toContain(`Parameter "${/\?(\w+)/.exec(path)[1]}"`);
});

test('the status can be had by pipeline, by change, and as Zuul v2 gave it', async () => {
  const items = [
    item('a'),
    item('b', { testedOn: 'a', subject: { kind: 'change', change: change('b', { number: 8 }) } }),
  ];
  const web = await serve(viewOf(tenant([gate(items)])));
  const idsOf = async (name: string) =>
    (await web.json(`${STATUS}/change/${encodeURIComponent(name)}`)).map(({ id }) => id);

  expect(await web.json(`${STATUS}/pipeline/gate`)).toMatchObject({ name: 'gate' });
  expect((await web.get(`${STATUS}/pipeline/check`)).status).toBe(404);
  for (const name of ['8,1', '8', `8,${'c'.repeat(40)}`, 'org/app#b'])
    expect(await idsOf(name), name).toEqual(['b']);
  expect(await idsOf('8,2')).toEqual([]);

  expect((await web.json('/status.json')).pipelines[0].change_queues[0].heads).toMatchObject([
    [
      { id: '7,1', project: 'org/app', item_ahead: null, items_behind: ['8,1'], owner: { name: 'Author' } },
      { id: '8,1', item_ahead: '7,1' },
    ],
  ]);
});

test("history gives each job's expected time, and an item's is that of its longest chain", async () => {
  const seconds = { build: [10, 900, 20], deploy: [100], lint: [50] };
  const builds = async ({ job: [name] }) =>
    seconds[name].map((each) => ({ startedAtMs: 0, endedAtMs: 1000 * each }));
  const unstarted = { startedAtMs: undefined, state: 'queued' } as const;
  const jobs = [
    job('build', unstarted),
    job('deploy', { ...unstarted, state: 'waiting', dependencies: ['build'] }),
    job('lint', unstarted),
  ];
  const web = await serve(viewOf(tenant([gate([item('a', { jobs })])])), { history: { builds } });

  const known = await until(async () => {
    const [first] = await web.json(`${STATUS}/change/7`);
    return first.remaining_time !== null && first;
  });
  expect(known.jobs.map((each) => each.estimated_time)).toEqual([20, 100, 50]);
  expect(known.remaining_time).toBe(120_000);
});

test('a request that offers HTTP/2 is answered as usual', async () => {
  const receive = vi.fn(async () => ({ outcome: 'stored' }));
  const web = await serve(viewOf(), { webhooks: new Map([['forge', receive]]) });
  const headers = { Connection: 'Upgrade, HTTP2-Settings', Upgrade: 'h2c', 'HTTP2-Settings': '' };

  const [response] = await once(
    request(`${web.url}/api/connection/forge/payload`, { method: 'POST', headers }).end('hello'),
    'response',
  );
  expect(response.resume().statusCode).toBe(200);
  expect(Buffer.from(receive.mock.calls[0][1]).toString()).toBe('hello');
});

test('a port in use is refused with the remedy', async () => {
  const port = Number(new URL((await serve(viewOf())).url).port);
  const error = await serve(viewOf(), { port }).catch((thrown) => thrown);

  expect(error).toBeInstanceOf(PortError);
  expect(error.message).toMatch(new RegExp(`Port ${port} .*in use.*\\[web\\]`));
});
