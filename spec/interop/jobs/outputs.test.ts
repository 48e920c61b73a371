import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';

import { inputFrom } from '../../../model/builds/outputs.ts';
import { folderReader } from '../../../web/api/logs/folder-reader.ts';
import { createRig, inline } from '../../executor/rig.ts';
import { Disk } from '../../support/disk.ts';
import { scratchFolder } from '../../support/scratch.ts';

const PAGES_IN_MIB = 256;
const MAKE = { run: [inline('head -c 8M /dev/urandom > big')], outputs: ['big'] };

/** The workspaces and the logs each have a disk of their own. */
function rigOnDisks() {
  const folder = scratchFolder();
  const disks = { work: new Disk(join(folder, 'work')), logs: new Disk(join(folder, 'logs')) };
  onTestFinished(() => Object.values(disks).forEach((disk) => disk.remove()));

  return { ...createRig({ readLogs: folderReader(disks.logs.path, () => false) }, folder), disks };
}

test.for([
  ['work', 12],
  ['logs', 4],
] as const)("outputs that the %s disk has no room for are the machine's fault", async ([disk, freeMib]) => {
  const rig = rigOnDisks();
  rig.disks[disk].fill(freeMib * PAGES_IN_MIB);
  const build = await rig.run({}, MAKE);

  expect(build, build.output()).toMatchObject({
    result: 'ABORTED',
    fault: { reason: expect.stringMatching(/disk|space/) },
  });
  expect(existsSync(build.file('outputs.tar'))).toBe(false);

  rig.disks[disk].free();
  expect((await rig.run({}, MAKE)).result).toBe('SUCCESS');
});

test.for([4, 12])("inputs that do not fit into %i MiB are the machine's fault", async (freeMib) => {
  const rig = rigOnDisks();
  const inherited = {
    variables: {},
    artifacts: [],
    outputs: [inputFrom('make', (await rig.run({}, MAKE)).returned)],
  };
  rig.disks.work.fill(freeMib * PAGES_IN_MIB);
  const build = await rig.run({}, { run: [inline('echo ran')] }, { inherited });

  expect(build).toMatchObject({ result: 'ABORTED', fault: { reason: expect.stringMatching(/disk|space/) } });
  expect(build.printed()).not.toContain('ran\n');
});
