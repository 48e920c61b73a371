import { once } from 'node:events';
import { connect, createServer, type Socket } from 'node:net';

/** A network link to a port on loopback. While it is cut, what is sent over it goes nowhere, as in a real partition. */
export class Link {
  port = 0;
  readonly #sockets = new Set<Socket>();
  readonly #server;
  #isCut = false;

  constructor(target: () => number | undefined) {
    this.#server = createServer({ noDelay: true }, (near) => {
      const port = target();
      if (port === undefined) return near.destroy();

      const far = connect({ host: '127.0.0.1', port, noDelay: true });
      this.#carry(near, far);
      this.#carry(far, near);
    });
  }

  async open(): Promise<this> {
    await once(this.#server.listen(0, '127.0.0.1'), 'listening');
    this.port = this.#server.address().port;
    return this;
  }

  set isCut(isCut: boolean) {
    this.#isCut = isCut;
    for (const socket of this.#sockets) socket[isCut ? 'pause' : 'resume']();
  }

  close(): void {
    this.#server.close();
    for (const socket of this.#sockets) socket.destroy();
  }

  #carry(from: Socket, to: Socket): void {
    this.#sockets.add(from);
    from.on('data', (bytes) => to.write(bytes)).on('error', () => undefined);
    from.on('close', () => (this.#sockets.delete(from), to.end()));
    if (this.#isCut) from.pause();
  }
}
