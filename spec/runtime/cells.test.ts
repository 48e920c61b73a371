import { expect, test } from 'vitest';
import { Journal } from '../../runtime/cell/journal.ts';
import { cellTables } from '../../runtime/cell/runtime-tables.ts';
import { until } from '../support/wait.ts';
import { startNats } from './rig.ts';

/** Keeps a list of what it hears, and does what it is told. */
const diary = {
  kind: 'diary',
  state: (storage) => storage.slot('heard', []),
  view: (heard) => heard.get(),
  receive(heard, message, context) {
    heard.set([...heard.get(), message.text ?? message.reason]);
    if (message.to) context.send(message.to, { type: 'note', text: message.text });
    if (message.afterMs) context.setTimer('later', message.afterMs, { type: 'note', text: 'timer' });
    if (message.ask) context.request('oracle', { type: 'question', text: message.ask });
    if (message.type === 'throw') throw new Error('It broke.');
  },
};

const note = (text: unknown, more = {}) => ({ type: 'note', text, ...more });
const heard = (node, cell: string, count: number) =>
  until(async () => {
    const list = await node.view(cell);
    return list?.length >= count && list;
  });

test('messages between cells arrive once and in order, across snapshots and a hand-over', async () => {
  const nats = await startNats();
  const numbers = Array.from({ length: 120 }, (_, n) => n);
  const first = await nats.startNode('one', [diary], 20);
  for (const n of numbers.slice(0, 60)) await first.post('diary/a', note(n, { to: 'diary/b' }), `id-${n}`);

  const second = await nats.startNode('two', [diary], 20);
  await first.runtime.stop();
  for (const n of numbers.slice(50)) await second.post('diary/a', note(n, { to: 'diary/b' }), `id-${n}`);

  expect(await heard(second, 'diary/b', 120)).toEqual(numbers);
  expect((await second.transport.journals.read('diary/a')).length).toBeLessThan(60);
});

test('a handler that throws changes nothing and sends nothing, and its message is kept', async () => {
  const node = await (await startNats()).startNode('one', [diary]);
  await node.post('diary/a', { type: 'throw', text: 'lost', to: 'diary/b' });
  expect(await heard(node, 'diary/a', 1)).toEqual(['It broke.']);

  await node.post('diary/a', note('next', { to: 'diary/b' }));
  expect(await heard(node, 'diary/b', 1)).toEqual(['next']);

  await node.runtime.stop();
  const { store } = await Journal.claim('diary/a', 'reader', node.transport);
  expect(cellTables(store).deadLetters.values()).toMatchObject([
    { reason: 'It broke.', envelope: { message: { text: 'lost' } } },
  ]);
});

test('a timer and a request outlive the node that made them', async () => {
  const nats = await startNats();
  const first = await nats.startNode('one', [diary]);
  await first.post('diary/a', note('start', { afterMs: 300, ask: 'why' }));
  await heard(first, 'diary/a', 1);
  await first.runtime.stop();

  const second = await nats.startNode('one', [diary]);
  await heard(second, 'diary/a', 2);
  second.runtime.work('oracle', 1, async ({ text }) => note(`because of ${text}`));
  expect(await heard(second, 'diary/a', 3)).toEqual(['start', 'timer', 'because of why']);
});

test('a worker that throws is an answer, and the trace links each message to its cause', async () => {
  const node = await (await startNats()).startNode('one', [diary]);
  node.runtime.work('oracle', 1, () => Promise.reject(new Error('No idea.')));
  await node.post('diary/a', note('hello', { ask: 'why', password: 'hunter2' }), 'event');
  expect(await heard(node, 'diary/a', 2)).toEqual(['hello', 'No idea.']);

  const trace = await until(async () => {
    const records = await node.transport.traces.read('event');
    return records.length === 3 && records;
  });
  expect(trace.map(({ type }) => type)).toEqual(['note', 'question', 'work-failed']);
  expect(trace.map(({ cause }) => cause)).toEqual([undefined, trace[0].id, trace[1].id]);
  expect(trace[0]).toMatchObject({ node: 'one', body: { text: 'hello', password: '(hidden)' } });
  expect(trace[2].workerNode).toBe('one');
  expect(JSON.stringify(trace)).not.toContain('hunter2');
});

test('a dead letter is listed, and is delivered once more when it is retried', async () => {
  let isBroken = true;
  const moody = {
    ...diary,
    receive(list, message, context) {
      if (isBroken && message.type === 'note') throw new Error('Not now.');
      diary.receive(list, message, context);
    },
  };
  const node = await (await startNats()).startNode('one', [moody]);
  const outline = () => node.transport.views.ask('diary/a', { about: 'cell' });

  await node.post('diary/a', note('late'), 'letter');
  await heard(node, 'diary/a', 1);
  expect(await outline()).toMatchObject({
    node: 'one',
    actors: [{ address: 'diary/a', mailbox: 0 }],
    deadLetters: [{ id: 'letter', reason: 'Not now.', mayRetry: true, body: { text: 'late' } }],
  });

  isBroken = false;
  for (let times = 0; times < 2; times++)
    await node.post('diary/a', { type: 'retry-dead-letter', id: 'letter' });
  await node.post('diary/a', note('last'));

  expect(await heard(node, 'diary/a', 3)).toEqual(['Not now.', 'late', 'last']);
  expect((await outline()).deadLetters).toEqual([]);
  expect(await node.transport.views.ask('diary/a', { about: 'actor', actor: 'diary/a' })).toEqual({
    heard: { size: 1, rows: [['', ['Not now.', 'late', 'last']]] },
  });
});

test('a backlog waits in the store while its cell has no room, and other messages overtake it', async () => {
  const choosy = {
    ...diary,
    kind: 'choosy',
    backlog: {
      holds: ({ text }) => typeof text === 'number',
      hasRoom: (list) => list.get().length < 3 || list.get().includes('open'),
    },
  };
  const node = await (await startNats()).startNode('one', [diary, choosy]);

  for (let n = 0; n < 6; n++) {
    await node.post('diary/a', note(n, { to: 'choosy/b' }));
    await heard(node, 'diary/a', n + 1);
  }
  await heard(node, 'choosy/b', 3);
  await node.post('diary/a', note('open', { to: 'choosy/b' }));

  expect(await heard(node, 'choosy/b', 7)).toEqual([0, 1, 2, 'open', 3, 4, 5]);
});
