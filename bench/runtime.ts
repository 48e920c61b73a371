/** The runtime alone: two actors bounce messages, each of which is stored before it is delivered. */
import { pino } from 'pino';
import type { Behavior } from '../runtime/actor.ts';
import { systemPlatform } from '../runtime/platform.ts';
import { Runtime } from '../runtime/runtime.ts';
import { connectTransport } from '../transport/connect.ts';
import { startEmbeddedServer } from '../transport/server/embedded.ts';
import { sampled, timesOf, type Figure } from './figure.ts';
import { rawJetStream } from './floors.ts';
import { inScratchFolder, waitFor } from './rig.ts';

const log = pino({ level: 'silent' });

/** How many messages are under way at once, and how often each is passed on. */
const LOADS = [
  [1, 200],
  [1000, 10],
];

const player = (kind: string): Behavior => ({
  kind,
  state: (storage) => storage.slot('received', 0),
  receive(received, { type, to, balls, hops }, context) {
    const pass = () => context.send(to, { type: 'ball', to: context.self, hops: hops - 1 });
    if (type === 'serve') return Array.from({ length: balls }, pass);

    received.set(received.get() + 1);
    if (hops > 0) pass();
    else context.observe({ type: 'landed' });
  },
  view: (received) => received.get(),
});

export async function benchRuntime(): Promise<Figure[]> {
  return [
    ...(await rawJetStream()),
    ...(await rally('in one cell', ['left'])),
    ...(await rally('across two nodes', ['left', 'right'])),
  ];
}

/** There is a node for each cell. The nodes share this process, and nothing else but the server. */
function rally(where: string, cells: string[]): Promise<Figure[]> {
  return inScratchFolder(async (folder) => {
    const server = await startEmbeddedServer({ folder });
    let landed = 0;
    const observe = ({ type }) => (landed += Number(type === 'landed'));
    const nodes = await Promise.all(cells.map((name) => startNode(name, server.url, observe)));
    const [{ runtime, transport }] = nodes;

    const serve = (from: string, balls: number, hops: number) =>
      runtime.post(from, { type: 'serve', to: cells.at(-1), balls, hops }, { from: 'bench' });

    try {
      for (const cell of cells) await serve(cell, 0, 0);
      await waitFor(() => nodes.every((node) => node.runtime.running.size === 1));

      const figures = [];
      for (const [balls, hops] of LOADS) {
        const timesMs = await timesOf(5, async () => {
          landed = 0;
          await serve('left', balls, hops);
          await waitFor(() => landed === balls, 1);
        });
        const rates = timesMs.map((ms) => (1000 * balls * hops) / ms);
        figures.push(sampled(`Durable messages ${where}, ${balls} at a time`, rates, 'a second'));
      }

      const received = await Promise.all(cells.map((cell) => transport.views.ask(cell)));
      const sent = LOADS.reduce((sum, [balls, hops]) => sum + 6 * balls * hops, 0);
      if (received.reduce((a, b) => a + b) !== sent)
        throw new Error(`${sent} were sent, and ${received} came.`);
      return figures;
    } finally {
      for (const node of nodes) await node.runtime.stop().then(() => node.transport.close());
      await server.stop();
    }
  });
}

async function startNode(node: string, url: string, observe) {
  const transport = await connectTransport({ servers: [url], replicas: 1 }, log);
  const runtime = new Runtime({
    self: { node, incarnation: systemPlatform.randomId() },
    transport,
    log,
    observe,
  });
  runtime.host([player('left'), player('right')]);
  return { runtime, transport };
}
