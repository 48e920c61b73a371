import { expect, test } from 'vitest';
import { migrations } from '../../actors/migrations/index.ts';
import { Journal } from '../../runtime/cell/journal.ts';
import { Migrations } from '../../runtime/migration.ts';
import { encode, FORMAT_VERSION } from '../../transport/codec.ts';
import { subjects } from '../../transport/client/subjects.ts';
import { until } from '../support/wait.ts';
import { startNats } from './rig.ts';

/** Each step shows how often it was applied. */
const stepTo = (to: number) => ({
  to,
  states: { counter: (tables) => ({ ...tables, steps: new Map([['', `${tables.steps.get('')} ${to}`]]) }) },
  message: (message) => ({ ...message, steps: `${message.steps} ${to}` }),
});

const envelope = { id: '1', from: 'a', to: 'counter/a', message: { type: 'note', steps: 'old' } };
const parcel = { kind: 'parcel', sender: 'a', number: 1, envelopes: [envelope] };

test('a state and every message that waits in it go through each later step, in order', () => {
  const rows = [
    ['counter/a', 'steps', '', 'old'],
    ['counter/a', '$timers', 'later', { atMs: 1, envelope }],
    ['$', 'mailbox', '', [envelope]],
    ['$', 'early', 'a 1', parcel],
    ['$', 'outbox', 'a 1', { kind: 'mail', cell: 'a', parcel }],
    ['$', 'outbox', '1', { kind: 'request', envelope }],
    ['$', 'deadLetters', '0', { envelope, reason: '' }],
    ['$', 'retries', '1', { request: envelope }],
  ];
  const migrated = new Migrations(4, [stepTo(4), stepTo(2), stepTo(3)]).rows(rows, 2);

  expect(JSON.stringify(migrated)).toBe(JSON.stringify(rows).replaceAll('old', 'old 3 4'));
});

test('an old journal is migrated once, however often it is claimed, and so is what waits for its cell', async () => {
  const transport = await (await startNats()).connect({ migrations: [stepTo(FORMAT_VERSION)] });
  const { client } = transport.raw.nats;
  const once = `old ${FORMAT_VERSION}`;

  const writes = [['counter/a', 'steps', '', 'old']];
  await client.publish(subjects.journal('counter/a'), encode({ type: 'turn', writes }, 1));
  // An owner that died between its claim and its snapshot.
  await client.publish(
    subjects.journal('counter/a'),
    encode({ type: 'claim', owner: 'dead' }, FORMAT_VERSION),
  );

  for (const owner of ['one', 'two']) {
    const { store } = await Journal.claim('counter/a', owner, transport);
    expect(store.dump()).toEqual([['counter/a', 'steps', '', once]]);
  }

  const arrived = [];
  await client.publish(subjects.actor('counter/a', 'counter/a'), encode(parcel, 1));
  await transport.inboxes.publish('counter/a', parcel);
  const stop = transport.inboxes.follow('counter/a', 0, ({ value }) =>
    arrived.push(value.envelopes[0].message.steps),
  );
  await until(() => arrived.length === 2);
  stop();
  expect(arrived).toEqual([once, 'old']);
});

test('format 2 knows a removed pipeline, and forgets the count of failed merges', () => {
  const toCurrent = (rows) => new Migrations(2, migrations.slice(0, 1)).rows(rows, 1);
  const settings = ['pipeline/t/p', 'settings', '', {}];
  const member = ['pipeline/t/p', 'members', 'app', {}];

  expect(toCurrent([settings])).toEqual([settings, ['pipeline/t/p', 'retired', '', true]]);
  expect(
    toCurrent([settings, member, ['pipeline/t/p', 'landings', 'i', { mergedCount: 1, errors: 2 }]]),
  ).toEqual([settings, member, ['pipeline/t/p', 'landings', 'i', { mergedCount: 1 }]]);
});
