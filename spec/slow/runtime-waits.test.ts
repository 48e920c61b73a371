/** Faults that the runtime gets over only after real seconds of waiting. */
import { expect, test } from 'vitest';
import { until } from '../support/wait.ts';
import { heard, listener, startNats } from '../runtime/rig.ts';

test('messages that have been handled do not count towards the limit of the inboxes, also after a restart', async () => {
  const nats = await startNats();
  const first = await nats.startNode('one', [listener()]);
  await first.transport.raw.nats.manager.streams.update('SLUICE_INBOXES', { max_msgs: 10 });
  const fill = async (node, from: number) => {
    for (let n = from; n < from + 10; n++) await node.post('listener/a', { type: 'note', n });
  };

  await fill(first, 0);
  await heard(first, 'listener/a', 10);
  await first.runtime.stop();

  const second = await nats.startNode('one', [listener()]);
  await fill(second, 10);
  await fill(second, 20);
  expect((await heard(second, 'listener/a', 30)).map(({ n }) => n)).toEqual([...Array(30).keys()]);
});

test('a request that no worker ever finishes is answered as failed', async () => {
  const { work } = await (await startNats()).connect();
  const failures = [];
  let deliveries = 0;

  const stop = work.consume('oracle', 1, async (_, failure) => {
    if (failure) return void failures.push(failure);
    deliveries++;
    throw new Error('The worker has died.');
  });
  await work.publish({ id: '1', from: 'a', to: 'oracle', message: { type: 'question' } });
  await until(() => failures.length > 0);
  stop();

  expect(failures).toEqual([
    { kind: 'unclear', reason: `No worker has finished it in ${deliveries} deliveries.` },
  ]);
});
