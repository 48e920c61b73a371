import { once } from 'node:events';
import { connect } from 'node:net';
import { expect, test } from 'vitest';
import { MAX_UNREAD_BYTES } from '../../web/api/event-stream.ts';
import { readServerEvents } from '../../web/read-events.ts';
import { until } from '../support/wait.ts';
import { gate, item, job, serve, tenant, viewOf } from './fixtures.ts';

const EVENTS = '/api/tenant/main/status/events';

async function nextOf(events) {
  const { name, data } = (await events.next()).value;
  return name === 'heartbeat' ? nextOf(events) : { name, data: JSON.parse(data) };
}

test('a viewer gets the whole status once, and then only the rows that change', async () => {
  let names = ['a', 'b', 'c', 'd'];
  let isDown = false;
  const status = async () => {
    if (isDown) throw new Error('timeout');
    return tenant([gate(names.map((name) => item(name)))]);
  };
  const events = readServerEvents(await (await serve({ ...viewOf(tenant([])), status })).get(EVENTS));

  const whole = await nextOf(events);
  expect([whole.name, ...Object.keys(whole.data.rows)]).toEqual([
    'whole',
    'tenant',
    'pipeline gate',
    'item a',
    'item b',
    'item c',
    'item d',
  ]);

  names = ['b', 'c', 'd'];
  const patch = await nextOf(events);
  expect(patch.name).toBe('patch');
  expect(patch.data.rows).toEqual({
    'item a': null,
    'item b': expect.objectContaining({ queue: { name: 'shared', window: 20 } }),
  });

  isDown = true;
  expect(await nextOf(events)).toEqual({ name: 'trouble', data: expect.stringContaining('does not answer') });
  isDown = false;
  await until(async () => (await nextOf(events)).name === 'whole');
});

test('a viewer that does not read is dropped, and the others go on', async () => {
  let round = 0;
  const status = async () => {
    const detail = String(round).padEnd(MAX_UNREAD_BYTES / 2);
    return tenant([gate([item('a', { jobs: [job('unit', { detail })] })])]);
  };
  const web = await serve({ ...viewOf(tenant([])), status });

  const slow = connect(Number(new URL(web.url).port), '127.0.0.1').on('error', () => undefined);
  slow.write(`GET ${EVENTS} HTTP/1.1\r\nHost: sluice\r\n\r\n`);
  await once(slow, 'readable');

  // More than the limit and any buffers of the kernel's together.
  const events = readServerEvents(await web.get(EVENTS));
  // The status changes only when this viewer has read it, so that it is never behind, however slow the machine.
  for (; round < 10; round++) await nextOf(events);

  await once(slow.resume(), 'close');
  expect(slow.bytesRead).toBeLessThan(4 * MAX_UNREAD_BYTES);
  expect((await nextOf(events)).name).toBe('patch');
});
