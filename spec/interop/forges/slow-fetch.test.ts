/** A fetch may take any time. Only silence ends it, after `git_timeout`. */
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { setTimeout as delay } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';

import { APP } from '../../forges/forge.ts';
import { KINDS } from '../../forges/kinds.ts';
import { Driver, failing, startForge } from './rig.ts';

const BYTES_PER_STEP = 20_000;
const STEP_MS = 100;

/** A slow line to a port. It passes on nothing more once it has passed `limit` bytes. */
async function slowLine(port: number) {
  const line = { port: 0, limit: Infinity };
  const sockets = new Set();

  const server = createServer(async (near) => {
    const far = connect(port, '127.0.0.1');
    for (const socket of [near, far]) sockets.add(socket.on('error', () => undefined));
    near.pipe(far);

    const pass = async () => {
      for await (const chunk of far) {
        for (
          let at = 0;
          at < chunk.length && (line.limit -= Math.min(BYTES_PER_STEP, chunk.length - at)) > 0;
          at += BYTES_PER_STEP
        ) {
          near.write(chunk.subarray(at, at + BYTES_PER_STEP));
          await delay((STEP_MS * Math.min(BYTES_PER_STEP, chunk.length - at)) / BYTES_PER_STEP);
        }
      }
      if (line.limit > 0) near.end();
    };
    await pass().catch(() => undefined);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void (server.close(), sockets.forEach((socket) => socket.destroy())));
  return Object.assign(line, { port: server.address().port });
}

test.each([
  ['HTTP', 'Gerrit by REST'],
  ['SSH', 'Gerrit by SSH'],
])(
  'a fetch over %s that falls silent is ended and leaves nothing, and a slow one is not',
  async (way, kind) => {
    const forge = await startForge(KINDS[kind]);
    const tip = forge.push({ large: randomBytes(1_500_000) });
    const line = await slowLine(way === 'SSH' ? forge.ssh.port : Number(new URL(forge.url).port));

    const ownPort = forge.ssh.port;
    const settings = {
      ...forge.settings,
      git_timeout: '3',
      baseurl: `http://127.0.0.1:${line.port}`,
      port: String(line.port),
    };
    Object.assign(forge.ssh, { port: line.port }).trust();
    forge.ssh.port = ownPort;
    const driver = await Driver.unpolled(Object.defineProperty(forge, 'settings', { value: settings }));

    line.limit = 300_000;
    const failure = await failing(driver.once.tip(APP, 'main'));
    expect(failure).toEqual({ kind: 'passing', reason: expect.stringMatching(/silent for 3 s|too slow/i) });
    expect(readdirSync(driver.stateDir, { recursive: true }).filter((name) => name.includes('tmp_'))).toEqual(
      [],
    );

    // At this speed it takes more than twice the limit.
    line.limit = Infinity;
    expect(await driver.once.tip(APP, 'main')).toBe(tip);
  },
);
