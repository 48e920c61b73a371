import { once } from 'node:events';
import { connect } from 'node:net';

import { codeOf, messageOf, UserError } from '../model/faults/errors.ts';

const TIMEOUT_MS = 10_000;

/** Rejects unless an SSH server greets at the address. Its key is checked later, by whoever logs in. */
export async function expectGreeting(host: string, port: number, signal: AbortSignal): Promise<void> {
  const socket = connect({ host, port, timeout: TIMEOUT_MS });
  socket.on('timeout', () => socket.destroy(new Error('no answer')));
  socket.on('end', () => socket.destroy(new Error('it hung up')));
  socket.on('error', () => undefined);

  try {
    const [greeting] = (await once(socket, 'data', { signal })) as [Buffer];
    if (!greeting.includes('SSH-')) throw new Error('another program answers');
  } catch (error) {
    throw new UserError(
      `No SSH server answers at ${host}, port ${port} (${codeOf(error) ?? messageOf(error)}).`,
    );
  } finally {
    socket.destroy();
  }
}
