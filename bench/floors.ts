/** What the same work costs with nothing of Sluice around it. */
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect } from 'nats';
import { peer } from '../spec/interop/peers.ts';
import { git, TestRepository } from '../spec/support/git.ts';
import { startEmbeddedServer } from '../transport/server/embedded.ts';
import { sampled, timesOf, type Figure } from './figure.ts';
import { inScratchFolder, plainChanges, prepareChanges } from './rig.ts';

const PAYLOAD = new Uint8Array(200);
const PIPELINED = 2000;

/** Three processes a change, which sync what they write, as Sluice's do. It tests and reports nothing. */
export function bareGitLoop(count: number): Promise<Figure[]> {
  return inScratchFolder(async (folder) => {
    const app = new TestRepository(folder, 'app');
    const run = (...args: string[]) => git(app.path, ['-c', 'core.fsync=objects,reference', ...args]);
    let tip = app.push({ README: '' });
    const { commits } = prepareChanges(app, plainChanges(count));

    const startMs = performance.now();
    for (const commit of commits) {
      const tree = run('merge-tree', '--write-tree', tip, commit);
      const merged = run('commit-tree', tree, '-p', tip, '-p', commit, '-m', 'Merge');
      run('update-ref', 'refs/heads/main', merged, tip);
      tip = merged;
    }
    const value = (performance.now() - startMs) / count;

    if (app.paths('main').length !== count + 1) throw new Error('Not every change has merged.');
    return [{ name: 'A change in the bare git loop', value, unit: 'ms' }];
  });
}

/** Against a server that syncs every write, as the embedded one does. */
export function rawJetStream(): Promise<Figure[]> {
  return inScratchFolder(async (folder) => {
    const server = await startEmbeddedServer({ folder });
    const { host, username: token } = new URL(server.url);
    const connection = await connect({ servers: host, token, noAsyncTraces: true });

    try {
      await (await connection.jetstreamManager()).streams.add({ name: 'RAW', subjects: ['raw'] });
      const client = connection.jetstream();
      const conditional = await timesOf(500, (n) =>
        client.publish('raw', PAYLOAD, { expect: { lastSubjectSequence: n } }),
      );
      const bursts = await timesOf(5, () =>
        Promise.all(Array.from({ length: PIPELINED }, () => client.publish('raw', PAYLOAD))),
      );

      const rates = bursts.map((ms) => (1000 * PIPELINED) / ms);
      return [
        sampled('One conditional write to raw JetStream', conditional, 'ms'),
        sampled('Pipelined writes to raw JetStream', rates, 'a second'),
      ];
    } finally {
      await connection.close();
      await server.stop();
    }
  });
}

export function bareAnsible(playbook: string, runs: number): Promise<Figure> {
  return inScratchFolder(async (folder) => {
    writeFileSync(join(folder, 'run.yaml'), playbook);
    const timesMs = await timesOf(runs, () =>
      execFileSync(peer('ansible/11/bin/ansible-playbook'), ['run.yaml'], { cwd: folder, stdio: 'ignore' }),
    );
    return sampled('That playbook with a bare ansible-playbook', timesMs, 'ms');
  });
}
