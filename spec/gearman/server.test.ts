import { pino } from 'pino';
import { expect, onTestFinished, test } from 'vitest';

import { encodePacket } from '../../backends/gearman/protocol/packets.ts';
import { startGearmanServer } from '../../backends/gearman/protocol/server.ts';
import { until } from '../support/wait.ts';
import { peerAt } from './peers.ts';

const log = pino({ level: 'silent' });

async function serverWithWorker() {
  const server = await startGearmanServer({ host: '127.0.0.1', port: 0 }, log);
  onTestFinished(() => server.close());

  const [client, worker] = [await peerAt(server.port), await peerAt(server.port)];
  worker.peer.send('SET_CLIENT_ID', 'one');
  worker.peer.send('MASS_DO', 'a\0b');
  await worker.ask('ECHO_REQ', '');

  const submit = async (type, name, data = '') =>
    (await client.ask(type, name, `u-${data}`, data)).split(' ')[1];
  return { server, client, worker, submit };
}

test('jobs go out by priority, and then in their order, whatever their function', async () => {
  const { worker, submit } = await serverWithWorker();
  const jobs = [
    ['_LOW', 'a'],
    ['', 'b'],
    ['', 'other'],
    ['_BG', 'a'],
    ['_HIGH', 'b'],
    ['', 'b'],
  ];
  for (const [index, [kind, name]] of jobs.entries()) await submit(`SUBMIT_JOB${kind}`, name, `${index}`);

  const given = [];
  for (let grabs = 0; grabs < 6; grabs++)
    given.push((await worker.ask('GRAB_JOB_UNIQ')).replace(/ H:\S+/, ''));
  expect(given).toEqual([
    ...['b u-4 4', 'b u-1 1', 'a u-3 3', 'b u-5 5', 'a u-0 0'].map((job) => `JOB_ASSIGN_UNIQ ${job}`),
    'NO_JOB',
  ]);
});

test('a worker is woken for a job that comes before or after it sleeps', async () => {
  const { worker, submit } = await serverWithWorker();
  worker.peer.send('PRE_SLEEP');
  await worker.ask('ECHO_REQ', '');
  await submit('SUBMIT_JOB', 'a');

  expect(await worker.next()).toBe('NOOP');
  expect(await worker.ask('PRE_SLEEP')).toBe('NOOP');
});

test('status, workers and cancel job', async () => {
  const { server, client, worker, submit } = await serverWithWorker();
  const [running, waiting] = [await submit('SUBMIT_JOB', 'a'), await submit('SUBMIT_JOB', 'a')];
  await worker.ask('GRAB_JOB');
  const { command } = await peerAt(server.port);

  expect(await command('status')).toEqual(['a\t2\t1\t1', 'b\t0\t0\t1', '.']);
  expect(await command('workers')).toContain('2 127.0.0.1 one : a b');
  expect(server.gauge()).toMatchObject({ running: 1, waiting: 1, workers: 1 });

  expect(await command(`cancel job ${running}`)).toEqual(['ERR UNKNOWN_JOB']);
  expect(await command(`cancel job ${waiting}`)).toEqual(['OK']);
  expect(await client.next()).toBe(`WORK_FAIL ${waiting}`);
  expect(await worker.ask('GRAB_JOB')).toBe('NO_JOB');
  expect(await client.ask('GET_STATUS', running)).toBe(`STATUS_RES ${running} 1 1 0 0`);
});

test("only a job's worker speaks for it, and the job fails when that worker goes", async () => {
  const { server, client, worker, submit } = await serverWithWorker();
  const handle = await submit('SUBMIT_JOB', 'a');
  await worker.ask('GRAB_JOB');

  const other = await peerAt(server.port);
  other.peer.send('WORK_COMPLETE', handle, 'forged');
  await other.ask('ECHO_REQ', '');
  worker.peer.send('WORK_DATA', handle, 'begun');
  expect(await client.next()).toBe(`WORK_DATA ${handle} begun`);

  worker.peer.close();
  expect(await client.next()).toBe(`WORK_FAIL ${handle}`);
  expect(await other.command('status')).toContain('a\t0\t0\t0');
});

test('the waiting jobs of a client that goes are dropped, but for those in the background', async () => {
  const { server, client, submit } = await serverWithWorker();
  await submit('SUBMIT_JOB', 'a');
  await submit('SUBMIT_JOB_BG', 'b');

  client.peer.close();
  await until(() => server.gauge().waiting === 1);
  expect(await (await peerAt(server.port)).command('status')).toEqual(['a\t0\t0\t1', 'b\t1\t0\t1', '.']);
});

test.each([
  ['the wrong magic', Buffer.from('\0XYZ\0\0\0\x01\0\0\0\0')],
  ['an unknown type', Buffer.from('\0REQ\0\0\0\x63\0\0\0\0')],
  ['a size of 2 GiB', Buffer.from('\0REQ\0\0\0\x07\x7f\0\0\0')],
  ['too few arguments', encodePacket('request', 'SUBMIT_JOB', ['a'])],
  ["a server's packet", encodePacket('request', 'NO_JOB', [])],
  ['a name that would add a line to the status', encodePacket('request', 'CAN_DO', ['a\nb\t9'])],
  ['a line with no end', Buffer.alloc(10_000, 'a')],
])('%s closes that connection, and nothing else', async (_, bytes) => {
  const { server, client, worker, submit } = await serverWithWorker();
  const handle = await submit('SUBMIT_JOB', 'a');

  const bad = await peerAt(server.port);
  bad.socket.write(bytes);
  await bad.peer.closed;

  expect(await worker.ask('GRAB_JOB')).toContain(handle);
  worker.peer.send('WORK_COMPLETE', handle, 'done');
  expect(await client.next()).toBe(`WORK_COMPLETE ${handle} done`);
});

test('a port that is taken is named', async () => {
  const { server } = await serverWithWorker();
  await expect(startGearmanServer({ host: '127.0.0.1', port: server.port }, log)).rejects.toThrow(
    /cannot listen.*\[gearman_server\]/,
  );
});
