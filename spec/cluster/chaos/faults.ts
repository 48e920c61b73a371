/** What chaos does to a cluster. Each fault is over when its function resolves. Their pauses are the fault, and no waiting. */
import { setTimeout as delay } from 'node:timers/promises';

import type { Random } from '../../simulator/random.ts';
import type { Cluster } from '../cluster.ts';

type Fault = (cluster: Cluster, random: Random) => Promise<void>;

/** Past the lease of a cell, and now and then past that of an executor too. */
const pastLease = (random: Random) => delay(random.chance(0.1) ? 26_000 : random.between(4000, 6000));

export const FAULTS: Record<string, Fault> = {
  async 'kill -9 a node'({ nodes }, random) {
    const node = random.pick(nodes);
    await node.stop('SIGKILL');
    await delay(random.between(0, 4500));
    node.launch();
  },

  async 'restart a node gracefully'({ nodes }, random) {
    const node = random.pick(nodes);
    await node.stop();
    node.launch();
  },

  async 'freeze a node'({ nodes }, random) {
    const { process } = random.pick(nodes).run!;
    process.kill('SIGSTOP');
    await pastLease(random);
    process.kill('SIGCONT');
  },

  async 'cut off a node'({ nodes }, random) {
    const node = random.pick(nodes);
    node.isCutOff = true;
    await pastLease(random);
    node.isCutOff = false;
  },

  async 'cut off a NATS server'({ nats }, random) {
    const { links } = random.pick(nats.servers);
    for (const link of links) link.isCut = true;
    await delay(random.between(3000, 7000));
    for (const link of links) link.isCut = false;
  },

  async 'kill -9 the NATS leader'({ nats }, random) {
    const [other, downMs] = [random.pick(nats.servers), random.between(500, 5000)];
    const server = (await nats.leader()) ?? other;
    await nats.kill(server);
    await delay(downMs);
    await nats.launch(server);
  },

  async "set a node's clock wrong"({ nodes }, random) {
    random.pick(nodes).skewMs = random.pick([-3_600_000, -30_000, 30_000, 3_600_000]);
  },

  async 'kill -9 everything'({ nodes, nats }) {
    await Promise.all([
      ...nodes.map((node) => node.stop('SIGKILL')),
      ...nats.servers.map((server) => nats.kill(server)),
    ]);
    await Promise.all(nats.servers.map((server) => nats.launch(server)));
    for (const node of nodes) node.launch();
  },
};

/** Every kind once, in a new order, and then again. */
export function* faultNames(random: Random): Generator<string> {
  for (;;) {
    const left = Object.keys(FAULTS);
    while (left.length > 0) yield left.splice(left.indexOf(random.pick(left)), 1)[0]!;
  }
}
