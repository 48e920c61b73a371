/** What chaos does to a cluster. Each fault is over when its function resolves. Their pauses are the fault, and no waiting. */
import { renameSync, rmSync, symlinkSync } from 'node:fs';
import { basename, join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';

import type { Random } from '../../simulator/random.ts';
import type { Disk } from '../../support/disk.ts';
import type { Cluster } from '../cluster.ts';

export interface Disks {
  repositories: Disk;
  /** The repository, on that disk, that gets the changes. */
  busyRepository: string;
  /** In the order of the nodes, and of the NATS servers. */
  stateDirs: Disk[];
  stores: Disk[];
  /** The authors could neither push nor read their reports during such a fault. */
  withoutAuthors(fault: () => Promise<void>): Promise<void>;
}

type Fault = (cluster: Cluster, random: Random, disks: Disks) => Promise<void>;

/** Now and then past the time at which the local driver compares every ref. */
const outage = (random: Random) => delay(random.chance(0.3) ? 13_000 : random.between(2000, 6000));

async function whileFull(disk: Disk, random: Random): Promise<void> {
  disk.fill(random.pick([0, 0, 1, 3, 10]));
  await outage(random);
  disk.free();
}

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

  'fill the disk of the repositories': (_, random, { repositories, withoutAuthors }) =>
    withoutAuthors(() => whileFull(repositories, random)),

  'unmount the repositories': (_, random, { repositories, withoutAuthors }) =>
    withoutAuthors(async () => {
      repositories.unmount();
      await outage(random);
      repositories.mount();
    }),

  /** A link to itself cannot be read even by root. */
  'make a repository unreadable': (_, random, { repositories, busyRepository, withoutAuthors }) =>
    withoutAuthors(async () => {
      const path = join(busyRepository, random.pick(['', 'objects', 'refs/heads', 'refs/tags', 'refs/for']));
      const away = join(repositories.path, '.away');

      renameSync(path, away);
      symlinkSync(basename(path), path);
      await outage(random);
      rmSync(path);
      renameSync(away, path);
    }),

  "fill the disk of a node's state_dir": (_, random, { stateDirs }) =>
    whileFull(random.pick(stateDirs), random),

  /** A server that has run out of room turns JetStream off, until its operator starts it again. */
  async 'fill the disk of a NATS server'({ nats }, random, { stores }) {
    const server = (await nats.leader()) ?? random.pick(nats.servers);
    await whileFull(stores[nats.servers.indexOf(server)]!, random);
    await nats.kill(server);
    await nats.launch(server);
  },
};

/** Every kind once, in a new order, and then again. */
export function* faultNames(random: Random): Generator<string> {
  for (;;) {
    const left = Object.keys(FAULTS);
    while (left.length > 0) yield left.splice(left.indexOf(random.pick(left)), 1)[0]!;
  }
}
