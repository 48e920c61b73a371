/** What the runtime does, on a real server, with a store that is full, damaged or newer, and with bad messages. */
import { pack } from 'msgpackr';
import { expect, test } from 'vitest';
import { admitFromExecutor } from '../../actors/executor-policy.ts';
import { backupRecordsOf } from '../../transport/backup/copy.ts';
import { encode } from '../../transport/codec.ts';
import { subjects } from '../../transport/client/subjects.ts';
import { until } from '../support/wait.ts';
import { heard, listener, startNats } from './rig.ts';

test('a large request whose blob is lost is set aside, and its actor is told which it was', async () => {
  const node = await (await startNats()).startNode('one', [listener()]);
  const { streams } = node.transport.raw.nats.manager;
  await node.post('listener/a', { type: 'note', ask: 'x'.repeat(2 ** 21) });
  await until(async () => (await streams.info('SLUICE_WORK')).state.messages === 1);

  await streams.purge('OBJ_SLUICE_BLOBS');
  node.runtime.work('oracle', 1, async () => ({ type: 'answer' }));

  expect(await heard(node, 'listener/a', 1)).toMatchObject([
    { type: 'work-failed', request: { type: 'question', ticket: 7 }, failure: { kind: 'lasting' } },
  ]);
  expect(node.transport.faults.list()).toMatchObject([
    { state: 'set-aside', why: expect.stringContaining('is missing') },
  ]);
});

test.each([
  ['a journal', subjects.journal('listener/b')],
  ['an inbox', subjects.actor('listener/b', 'listener/b')],
  ['a work queue', subjects.work('oracle')],
  ['the leases', subjects.lease('listener/c')],
])('a value of a newer format in %s ends the node', async (_, subject) => {
  const node = await (await startNats()).startNode('one', [listener()]);
  await node.transport.raw.nats.client.publish(subject, pack({ format: 99, value: {} }));
  node.runtime.work('oracle', 1, async () => undefined);
  await node.post('listener/b', { type: 'note' });

  expect((await node.transport.failed).message).toMatch(/format 99.*newer release/);
});

test('what an executor sends reaches an actor only if it is well formed', async () => {
  const node = await (
    await startNats()
  ).startNode('one', [listener('pool')], undefined, { admitFromExecutor });
  const executor = { node: 'n', incarnation: 'i' };
  const alive = { type: 'executor-alive', executor, slots: 2 };
  const letterOf = (message, more = {}) => ({
    kind: 'repeatable',
    envelope: { id: '1', from: 'executor/n', to: 'pool', message, ...more },
  });

  await node.transport.leases.register('pool');
  for (const bytes of [
    encode(null),
    encode({ kind: 'repeatable' }),
    encode(letterOf({ ...alive, slots: 'many' })),
    encode(letterOf({ ...alive, executor: null })),
    encode(letterOf({ type: 'pause-executor', node: 'n', paused: true })),
    encode(letterOf(alive, { from: 'source/local' })),
    encode(letterOf(alive, { event: {} })),
    pack({ format: 99, value: letterOf(alive) }),
    encode(letterOf(alive)),
  ]) {
    await node.transport.raw.nats.client.publish(subjects.fromExecutor('pool'), bytes);
  }

  expect(await heard(node, 'pool', 1)).toEqual([alive]);
  expect(node.transport.faults.list()).toMatchObject([{ state: 'set-aside' }]);
});

test.each([
  [{ type: 'attempt-ended', attempt: 'a' }, /outcome/],
  [{ type: 'attempt-ended', attempt: 'a', outcome: { result: 'MERGED', durationMs: 1 } }, /outcome\.result/],
  [{ type: 'attempt-paused', attempt: 'a', returned: [] }, /returned/],
  [{ type: 'attempt-needs', attempt: 'a', step: 1, semaphores: ['db'] }, /semaphores/],
  [{ type: 'work-failed', reason: 'No.' }, /request/],
])('a build is never sent %j', (message, complaint) => {
  const envelope = { id: '1', from: 'executor/n', to: 'build/b@pipeline/main/gate', message };
  expect(() => admitFromExecutor({ kind: 'unique', envelope })).toThrow(complaint);
});

test('a closed lease is removed unless a message waits, and a backup still has its cell', async () => {
  const transport = await (await startNats()).connect();
  const { leases, inboxes, journals, blobs, raw } = transport;
  const seen = new Map();
  const stop = leases.watch((lease) => seen.set(lease.cell, lease));

  const rows = [['$', 'received', 'other', 5]];
  await journals.append('quiet', { type: 'snapshot', blob: await blobs.put({ cell: 'quiet', rows }) }, 0);
  await inboxes.publish('busy', {
    kind: 'repeatable',
    envelope: { id: '1', from: 'a', to: 'busy', message: { type: 'note' } },
  });

  for (const cell of ['quiet', 'busy']) {
    await leases.register(cell);
    await leases.replace({ ...(await until(() => seen.get(cell))), isClosed: true });
    await leases.remove(await until(() => seen.get(cell).isClosed && seen.get(cell)));
  }
  await until(() => !seen.get('busy').isClosed);
  stop();

  expect((await raw.nats.manager.streams.info('SLUICE_LEASES')).state.messages).toBe(1);
  const pieces = [];
  for await (const piece of backupRecordsOf(transport)) pieces.push(piece);
  expect(pieces.find(({ cell }) => cell === 'quiet').rows).toEqual(expect.arrayContaining(rows));
});
