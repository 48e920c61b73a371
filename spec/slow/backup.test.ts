/** Backups that are taken while messages fly. */
import { join } from 'node:path';
import { expect, test } from 'vitest';

import { backupRecordsOf, restore } from '../../transport/backup/copy.ts';
import { Migrations } from '../../runtime/migration.ts';
import { FORMAT_VERSION } from '../../transport/codec.ts';
import { readBackup, writeBackup } from '../../transport/backup/file.ts';
import { scratchFolder } from '../support/scratch.ts';
import { until } from '../support/wait.ts';
import { startNats } from '../runtime/rig.ts';

const BALLS = 8;

/** Balls go round through inboxes, a backlog and a worker, and are never made or lost. On `stop` each player keeps what it gets. */
const player = {
  kind: 'player',
  state: (storage) => ({
    kept: storage.slot('kept', []),
    throws: storage.slot('throws', 0),
    stopped: storage.slot('stopped', false),
  }),
  view: ({ kept, throws }) => ({ kept: kept.get(), throws: throws.get() }),
  backlog: { holds: ({ ball }) => ball % 2 === 1, hasRoom: () => true },

  receive({ kept, throws, stopped }, { type, ball }, context) {
    if (type === 'stop') return stopped.set(true);
    if (stopped.get()) return kept.set([...kept.get(), ball]);

    throws.set(throws.get() + 1);
    if (throws.get() % 4 === 0) context.request('wall', { type: 'ball', ball });
    else context.send(`player/${(Number(context.self.at(-1)) + 1) % 3}`, { type: 'ball', ball });
  },
};
const PLAYERS = [0, 1, 2].map((n) => `player/${n}`);

async function play(nats) {
  const node = await nats.startNode('one', [player], 100);
  node.runtime.work('wall', 4, async (ball) => ball);
  return node;
}

const migrations = new Migrations(FORMAT_VERSION);

test('a backup of a busy site holds every message exactly once', async () => {
  const [nats, folder] = [await startNats(), scratchFolder()];
  const node = await play(nats);
  for (let ball = 0; ball < BALLS; ball++)
    await node.post('player/0', { type: 'ball', ball }, `ball-${ball}`);

  const files = [1, 2, 3, 4].map((n) => join(folder, `backup-${n}`));
  for (const [index, file] of files.entries()) {
    await until(async () => (await node.view('player/1'))?.throws > 100 * index);
    await writeBackup(file, backupRecordsOf(await nats.connect()));
  }
  await node.runtime.stop();

  for (const file of files) {
    const other = await startNats();
    await restore(await other.connect(), readBackup(file, migrations));
    const restored = await play(other);
    const views = () => Promise.all(PLAYERS.map((cell) => restored.view(cell)));

    // A wrong number would stop a pair of cells for good, or let a ball through twice.
    const before = await until(async () => (await views())[1]);
    await until(async () => (await views())[1].throws > before.throws + 50);
    for (const cell of PLAYERS) await restored.post(cell, { type: 'stop' });

    const kept = async () => (await views()).flatMap((view) => view.kept).sort();
    await until(async () => (await kept()).length >= BALLS);
    expect(await kept()).toEqual([...Array(BALLS).keys()]);
  }
});
