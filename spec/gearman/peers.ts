import { once } from 'node:events';
import { connect } from 'node:net';
import { onTestFinished } from 'vitest';

import { Peer } from '../../backends/gearman/protocol/peer.ts';
import { until } from '../support/wait.ts';

/** A connection that the test speaks on, packet by packet. What it hears is text, such as `NO_JOB`. */
export async function peerAt(port: number) {
  const socket = connect(port, '127.0.0.1');
  await once(socket, 'connect');

  const heard: string[] = [];
  const peer = new Peer(socket, 'request', (frame) =>
    heard.push(typeof frame === 'string' ? frame : [frame.type, ...frame.args].join(' ')),
  );
  onTestFinished(() => peer.close());

  const next = async () => (await until(() => heard.length > 0), heard.shift()!);
  const ask = (type, ...args) => (peer.send(type, ...args), next());

  async function command(line: string): Promise<string[]> {
    peer.say([line]);
    const lines = [await next()];
    while (!/^(\.|OK|ERR .*)$/.test(lines.at(-1)!)) lines.push(await next());
    return lines;
  }
  return { socket, peer, next, ask, command };
}

/** Registers a worker, and returns the function with which it takes its next job. */
export async function workerAt(port: number, ...functions: string[]) {
  const { peer, ask } = await peerAt(port);
  for (const name of functions) peer.send('CAN_DO', name);
  await ask('ECHO_REQ', '');

  async function take() {
    const [, handle, name, , ...data] = await until(async () => {
      const answer = await ask('GRAB_JOB_UNIQ');
      return answer !== 'NO_JOB' && answer.split(' ');
    });
    const say = (said) =>
      peer.send('WORK_DATA', handle, typeof said === 'string' ? said : JSON.stringify(said));
    const end = (result?: string) => (say({ result }), peer.send('WORK_COMPLETE', handle, ''));
    return { name, parameters: JSON.parse(data.join(' ')), say, end };
  }
  return take;
}
