import type { Server } from 'node:http';
import { isIPv6, type AddressInfo } from 'node:net';
import { codeOf, messageOf, UserError } from '../model/faults/errors.ts';

/** The port is in use, or is reserved for root. */
export class PortError extends UserError {}

export interface Binding {
  readonly address: string;
  /** Zero picks a free port. */
  readonly port: number;
  /** The names of the two settings in the site file, and their section. Error messages cite them. */
  readonly keys: readonly [address: string, port: string];
  readonly section: string;
}

/** Gives the URL at which this machine reaches a server that listens on the address and port. */
export function localUrl(listenAddress: string, port: number): string {
  const host = { '0.0.0.0': '127.0.0.1', '::': '::1' }[listenAddress] ?? listenAddress;
  return `http://${isIPv6(host) ? `[${host}]` : host}:${port}`;
}

/** Starts listening, and resolves to the server's local URL. */
export function listen(server: Server, binding: Binding): Promise<string> {
  return new Promise((resolve, reject) => {
    const refuse = (error: Error) => reject(explain(error, binding));
    server.once('error', refuse).listen(binding.port, binding.address, () => {
      server.off('error', refuse);
      resolve(localUrl(binding.address, (server.address() as AddressInfo).port));
    });
  });
}

export function close(server: Server): Promise<void> {
  return new Promise((resolve) => {
    server.close(() => resolve());
    server.closeAllConnections();
  });
}

function explain(error: Error, { address, port, keys: [addressKey, portKey], section }: Binding): UserError {
  const where = `under [${section}] in the site file`;

  switch (codeOf(error)) {
    case 'EADDRINUSE':
      return new PortError(
        `Port ${port} on ${address} is already in use. Stop the program that holds it, or set another ${portKey} ${where}.`,
      );
    case 'EACCES':
      return new PortError(`This user may not listen on port ${port}. Set a ${portKey} above 1023 ${where}.`);
    default:
      return new UserError(
        `Cannot listen on ${address} (${messageOf(error)}). ` +
          `Set ${addressKey} ${where} to an address of this machine, such as 127.0.0.1.`,
      );
  }
}
