/** The built-in Gearman server. It keeps nothing across a restart, since builds submit themselves again. */
import { once } from 'node:events';
import { createServer, type Socket } from 'node:net';
import { createServer as createTlsServer } from 'node:tls';
import type { Logger } from 'pino';

import type { GearmanGauges } from '../../../model/facts.ts';
import { messageOf, UserError } from '../../../model/faults/errors.ts';
import type { GearmanAddress } from '../settings.ts';
import { Peer, readTls } from './peer.ts';
import { JobQueue } from './queue.ts';
import { takeCommand, takePacket } from './requests.ts';

const MAX_CONNECTIONS = 10_000;

export interface GearmanServer {
  readonly port: number;
  gauge(): GearmanGauges;
  close(): Promise<void>;
}

export async function startGearmanServer(address: GearmanAddress, log: Logger): Promise<GearmanServer> {
  const { host, port, tls } = address;
  const queue = new JobQueue();
  const serve = (socket: Socket) => admit(queue, socket, log);
  const secure = tls && { ...readTls(tls, 'gearman_server'), requestCert: true, rejectUnauthorized: true };
  const server = secure ? createTlsServer(secure, serve) : createServer(serve);
  server.maxConnections = MAX_CONNECTIONS;

  // These include the ones that are still in their handshake.
  const sockets = new Set<Socket>();
  server.on('connection', (socket: Socket) =>
    sockets.add(socket.once('close', () => sockets.delete(socket))),
  );

  await once(server.listen(port, host), 'listening').catch((error: unknown) => {
    throw new UserError(
      `The Gearman server cannot listen on ${host}, port ${port} (${messageOf(error)}). ` +
        'Stop the program that holds the port, or change [gearman_server].',
    );
  });
  server.on('error', (error) =>
    log.error({ reason: messageOf(error) }, 'The Gearman server failed to accept a connection.'),
  );

  return {
    port: (server.address() as { port: number }).port,
    gauge: () => gaugeOf(queue),
    close() {
      const closed = new Promise<void>((resolve) => server.close(() => resolve()));
      for (const socket of sockets) socket.destroy();
      return closed;
    },
  };
}

function admit(queue: JobQueue, socket: Socket, log: Logger): void {
  const peer: Peer = new Peer(socket, 'response', (frame) =>
    typeof frame === 'string' ? peer.say(takeCommand(queue, frame)) : takePacket(queue, member, frame),
  );
  const member = queue.join(peer);

  void peer.closed.then((reason) => {
    queue.leave(member);
    if (reason)
      log.warn({ reason, address: peer.address, id: member.id }, 'A Gearman connection has failed.');
  });
}

function gaugeOf({ jobs, members }: JobQueue): GearmanGauges {
  const running = [...jobs.values()].filter(({ worker }) => worker).length;
  const workers = [...members].filter(({ functions }) => functions.size > 0).length;
  return { type: 'gearman-level', running, waiting: jobs.size - running, workers };
}
