/** Mail and MQTT under the conformance suite, against a real SMTP server and a real broker. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect, createServer, type Socket } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { connectAsync } from 'mqtt';
import { SMTPServer } from 'smtp-server';
import { describe, onTestFinished, test } from 'vitest';

import { DRIVERS } from '../../drivers/index.ts';
import { reporterConformance } from '../../testing/index.ts';
import { until } from '../support/wait.ts';
import { freePort } from './peers.ts';

/** Stands before a server, and hangs up on everyone while it is down. */
async function relayTo(port: number) {
  const sockets = new Set<Socket>();
  let isDown = false;

  const relay = createServer((client) => {
    if (isDown) return void client.destroy();

    const server = connect(port, '127.0.0.1');
    for (const socket of [client, server]) sockets.add(socket.on('error', () => undefined));
    client.pipe(server).pipe(client);
  });
  await once(relay.listen(0, '127.0.0.1'), 'listening');

  function setDown(down: boolean) {
    isDown = down;
    for (const socket of sockets) socket.destroy();
  }
  const settings = { server: '127.0.0.1', port: String(relay.address().port) };
  return { settings, setDown, stop: () => (setDown(true), void relay.close()) };
}

function decodeQuotedPrintable(mail: string): string {
  const bytes = mail
    .replaceAll('=\r\n', '')
    .replace(/=([0-9A-F]{2})/g, (_, hex) => String.fromCharCode(parseInt(hex, 16)));
  return Buffer.from(bytes, 'latin1').toString();
}

const RECEIVERS = {
  async smtp() {
    const mails = [];
    const server = new SMTPServer({
      authOptional: true,
      disabledCommands: ['STARTTLS'],
      disableReverseLookup: true,
      onData: (stream, _session, done) => void text(stream).then((mail) => (mails.push(mail), done())),
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => new Promise((resolve) => server.close(resolve)));

    const options = { from: 'gate@example.org', to: 'team@example.org' };
    return {
      ...(await relayTo(server.server.address().port)),
      options,
      received: () => mails.map(decodeQuotedPrintable),
    };
  },

  async mqtt(folder) {
    const [port, file] = [await freePort(), join(folder, 'mosquitto.conf')];
    writeFileSync(file, `listener ${port} 127.0.0.1\nallow_anonymous true\n`);
    const broker = spawn('/usr/sbin/mosquitto', ['-c', file], { stdio: 'ignore' });
    await once(broker, 'spawn');
    onTestFinished(() => void broker.kill());

    const subscriber = await until(() =>
      connectAsync({ host: '127.0.0.1', port, reconnectPeriod: 0 }).catch(() => undefined),
    );
    onTestFinished(() => subscriber.endAsync(true));
    const messages = [];
    subscriber.on('message', (_topic, payload) => messages.push(JSON.parse(payload.toString()).message));
    await subscriber.subscribeAsync('#');

    return {
      ...(await relayTo(port)),
      options: { topic: '{tenant}/{project}', qos: 1 },
      received: () => messages,
    };
  },
};

describe.each(Object.entries(RECEIVERS))('%s', (driver, start) => {
  for (const { name, run } of reporterConformance(DRIVERS.get(driver)!, start)) test(name, run);
});
