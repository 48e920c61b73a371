import { pino } from 'pino';
import { onTestFinished } from 'vitest';
import type { Behavior } from '../../runtime/actor.ts';
import { systemPlatform } from '../../runtime/platform.ts';
import { Runtime } from '../../runtime/runtime.ts';
import { connectTransport } from '../../transport/connect.ts';
import { startEmbeddedServer } from '../../transport/server/embedded.ts';
import { scratchFolder } from '../support/scratch.ts';
import { until } from '../support/wait.ts';

const log = pino({ level: 'silent' });

/** A real `nats-server`, and ways to put connections and nodes on it. All end with the test. */
export async function startNats() {
  const server = await startEmbeddedServer({ folder: scratchFolder() });
  onTestFinished(() => server.stop());

  async function connect(more = {}) {
    const transport = await connectTransport({ servers: [server.url], replicas: 1, ...more }, log);
    onTestFinished(() => transport.close());
    return transport;
  }

  async function startNode(node: string, behaviors: Behavior[], snapshotRows?: number, settings = {}) {
    const transport = await connect(settings);
    const runtime = new Runtime({
      self: { node, incarnation: systemPlatform.randomId() },
      transport,
      log,
      snapshotRows,
    });
    onTestFinished(() => runtime.stop());
    runtime.host(behaviors);

    const view = (cell: string) => transport.views.ask(cell).catch(() => undefined);
    const post = (to: string, message, id?: string) =>
      runtime.post<never>(to, message as never, { from: 'test', id, event: id });
    return { runtime, transport, view, post };
  }

  return { server, connect, startNode };
}

/** Keeps what it hears, and asks what it is told to. */
export const listener = (kind = 'listener') => ({
  kind,
  state: (storage) => storage.slot('heard', []),
  view: (heard) => heard.get(),
  receive(heard, message, context) {
    if (message.ask) context.request('oracle', { type: 'question', ticket: 7, text: message.ask });
    else heard.set([...heard.get(), message]);
  },
});

export const heard = (node, cell: string, count: number) =>
  until(async () => {
    const list = await node.view(cell);
    return list?.length >= count && list;
  });
