/** What a change costs must not depend on how many others are queued. These count, and read no clock. */
import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { encode } from '../../transport/codec.ts';
import { linesOf, makeSite, reportOn } from '../e2e/rig.ts';
import { GATE } from '../simulator/config.ts';
import { perform } from '../simulator/script.ts';
import { World } from '../simulator/world.ts';
import { PROGRAM, RunningNode } from '../support/site.ts';

/** A simulated commit is named by the list of its changes. A real one has 40 digits. */
function bytesOf(record): number {
  return encode(JSON.parse(JSON.stringify(record).replaceAll(/"root[ \w]*"/g, `"${'0'.repeat(40)}"`))).length;
}

/** Each is divided by the number of changes, but for the one result. */
async function journalCosts(count: number) {
  const world = new World({
    pipelines: { gate: { ...GATE, window: { initial: 0 } } },
    jobs: { test: {} },
    slots: 1,
  });
  const names = Array.from({ length: count }, (_, n) => `C${1000 + n}`);
  const check = world.broker.onCommit;
  let written = { records: 0, rows: 0, bytes: 0 };

  world.broker.onCommit = (cell, writer, record) => {
    check(cell, writer, record);
    if (record.type !== 'turn' || !cell.startsWith('pipeline')) return;
    const { records, rows, bytes } = written;
    written = {
      records: records + 1,
      rows: rows + record.writes.length,
      bytes: bytes + bytesOf(record),
    };
  };

  async function costOf(step: string, share: number) {
    written = { records: 0, rows: 0, bytes: 0 };
    await perform(world, step);
    await world.clock.runUntilQuiet();
    return Object.values(written).map((sum) => sum / share);
  }

  // Jobs are told of the nearest 100 changes ahead, so the first 100 items cost less.
  await costOf(`approve ${names.slice(0, 100).join(' ')}`, 1);
  const entering = await costOf(`approve ${names.slice(100).join(' ')}`, count - 100);
  const result = await costOf(`pass ${names[0]}`, 1);
  expect(world.forge.merged()).toEqual([names[0]]);
  return { entering, result };
}

test('journal writes and bytes, for a change that enters and for a result, are the same at two lengths', async () => {
  const [short, long] = [await journalCosts(120), await journalCosts(360)];

  for (const what of ['entering', 'result']) {
    for (const [index, cost] of long[what].entries()) {
      expect(cost / short[what][index], `${what} ${index}`).toBeGreaterThan(0.8);
      expect(cost / short[what][index], `${what} ${index}`).toBeLessThan(1.2);
    }
  }
});

async function gitProcessesFor(count: number): Promise<number> {
  const site = makeSite(() => ({
    projects: { app: { 'zuul.yaml': '- project: {gate: {jobs: [noop]}}\n' } },
  }));
  const [app, bin] = [site.repo('app'), join(site.folder, 'bin')];
  const git = execFileSync('sh', ['-c', 'command -v git'], { encoding: 'utf8' }).trim();
  mkdirSync(bin);
  writeFileSync(join(bin, 'git'), `#!/bin/sh\necho "$*" >> ${site.folder}/calls\nexec ${git} "$@"\n`, {
    mode: 0o755,
  });

  site.node = new RunningNode([PROGRAM, 'serve', '-c', site.file], { PATH: `${bin}:${process.env.PATH}` });
  onTestFinished(async () => void (await site.node.stop()));
  await site.node.ready;

  const plans = Array.from({ length: count }, (_, n) => ({
    files: { [`${n}`]: '' },
    parents: ['refs/heads/main'],
  }));
  const commits = app.commits(plans);
  app.submitAll(commits);
  for (const commit of commits.slice(-1)) await reportOn(app, commit);

  expect(app.paths('main')).toHaveLength(count + 1);
  return linesOf(site, 'calls').length;
}

test('a change starts no git process: the few that run serve a gate of any length', async () => {
  for (const count of [10, 60]) {
    const processes = await gitProcessesFor(count);
    expect(processes).toBeGreaterThan(0);
    // The version check, and pools of readers and of ref updaters, which fill as work overlaps.
    expect(processes).toBeLessThanOrEqual(10);
  }
});
