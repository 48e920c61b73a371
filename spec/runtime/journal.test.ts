import { expect, test } from 'vitest';
import { Journal } from '../../runtime/cell/journal.ts';
import { Fenced } from '../../runtime/transport.ts';
import { startNats } from './rig.ts';

const set = (key: string, value: unknown) => [['actor', 'table', key, value]] as const;
const rowsOf = ({ store }: Journal) => Object.fromEntries(store.storageOf('actor').table('table').entries());

test('an owner whose cell another node has claimed cannot commit', async () => {
  const nats = await startNats();
  const [one, two] = [await nats.connect(), await nats.connect()];

  const deposed = await Journal.claim('cell', 'one', one);
  await deposed.commit(set('before', 1));
  const owner = await Journal.claim('cell', 'two', two);

  await expect(deposed.commit(set('after', 2))).rejects.toThrow(Fenced);
  await expect(deposed.snapshot()).rejects.toThrow(Fenced);
  await owner.commit(set('own', 3));
  expect(rowsOf(await Journal.claim('cell', 'one', one))).toEqual({ before: 1, own: 3 });
});

test('of two nodes that claim at once, at most one can commit', async () => {
  const nats = await startNats();
  const transports = [await nats.connect(), await nats.connect()];

  const claims = await Promise.allSettled(
    transports.map((transport) => Journal.claim('cell', 'any', transport)),
  );
  const journals = claims.flatMap((claim) => (claim.status === 'fulfilled' ? [claim.value] : []));
  const commits = await Promise.allSettled(journals.map((journal) => journal.commit(set('a', 1))));
  expect(commits.filter(({ status }) => status === 'fulfilled')).toHaveLength(1);
});

test('a journal that was trimmed behind a snapshot still fences, and holds everything', async () => {
  const transport = await (await startNats()).connect();
  const deposed = await Journal.claim('cell', 'one', transport);
  const owner = await Journal.claim('cell', 'two', transport);

  owner.store.apply(set('a', 1));
  await owner.commit(set('a', 1));
  await owner.snapshot();

  expect((await transport.journals.read('cell')).map(({ value }) => value.type)).toEqual(['snapshot']);
  await expect(deposed.commit(set('b', 2))).rejects.toThrow(Fenced);
  expect(rowsOf(await Journal.claim('cell', 'three', transport))).toEqual({ a: 1 });
});

test('a record may be larger than a NATS message, and a cell may have any name', async () => {
  const transport = await (await startNats()).connect();
  const names = ['a.b', 'a.*', 'a >', 'ü'.repeat(300)];
  const large = 'x'.repeat(3_000_000);

  for (const name of names) await (await Journal.claim(name, 'one', transport)).commit(set(name, large));
  for (const name of names)
    expect(rowsOf(await Journal.claim(name, 'two', transport))).toEqual({ [name]: large });
});
