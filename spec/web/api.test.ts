import { describe, expect, test, vi } from 'vitest';
import { PortError } from '../../web/server.ts';
import { until } from '../support/wait.ts';
import { busyTenant, done, gate, item, NOW_MS, serve, tenant, viewOf } from './fixtures.ts';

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

    expect(await web.json('/api/tenants')).toEqual([{ name: 'a b/ü%' }]);
    expect((await web.get(`/api/tenant/${encodeURIComponent('a b/ü%')}/status`)).status).toBe(200);
    expect((await web.get(STATUS)).status).toBe(404);
  });

  test('is unavailable while the tenant does not answer, and then comes back', async () => {
    const status = vi.fn().mockRejectedValueOnce(new Error('timeout')).mockResolvedValue(tenant([]));
    const web = await serve({ ...viewOf(tenant([])), status });

    expect((await web.get(STATUS)).status).toBe(503);
    await until(async () => (await web.get(STATUS)).ok);
  });

  test('is asked for once, however many wait for it', async () => {
    let answer;
    const status = vi.fn(() => new Promise((resolve) => (answer = resolve)));
    const includes = vi.fn(() => true);
    const web = await serve({ ...viewOf(), tenants: Object.assign(['main'], { includes }), status });

    const responses = Promise.all([1, 2, 3].map(() => web.get(STATUS)));
    await until(() => includes.mock.calls.length === 3);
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
  const entry = { id: 'm1', cause: null, from: 'tenant', to: 'pipeline', type: 'event', time: 1 };
  const trace = vi.fn(async () => [entry]);
  const web = await serve({ ...viewOf(tenant([])), trace });

  expect(await web.json('/api/tenant/main/trace?event=e%2F1')).toEqual([entry]);
  expect((await web.get('/api/tenant/main/trace')).status).toBe(400);
  expect((await web.get('/api/tenant/other/trace?event=e')).status).toBe(404);
  expect(trace.mock.calls).toEqual([['main', 'e/1']]);
});

test('an unexpected failure shows nothing of itself', async () => {
  const web = await serve({ ...viewOf(tenant([])), trace: () => Promise.reject(new Error('hunter2')) });
  const response = await web.get('/api/tenant/main/trace?event=e');

  expect(response.status).toBe(500);
  expect(await response.text()).not.toContain('hunter2');
});

test('a port in use is refused with the remedy', async () => {
  const port = Number(new URL((await serve(viewOf())).url).port);
  const error = await serve(viewOf(), { port }).catch((thrown) => thrown);

  expect(error).toBeInstanceOf(PortError);
  expect(error.message).toMatch(new RegExp(`Port ${port} .*in use.*\\[web\\]`));
});
