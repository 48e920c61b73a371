/** Where a job's variables and outputs go: into the sandbox, to playbooks, and to nodes. */
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';

import { inputFrom } from '../../../model/builds/outputs.ts';
import { folderReader } from '../../../web/api/logs/folder-reader.ts';
import { inline, script } from '../../executor/rig.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { play, sandboxRig } from './rig.ts';

test('variables that steer the loader or the shell take effect only inside the sandbox', async () => {
  const outside = scratchFolder();
  const env = {
    LD_DEBUG: 'libs',
    LD_DEBUG_OUTPUT: join(outside, 'loader'),
    BASH_ENV: `$(touch ${outside}/shell)`,
  };
  const build = await sandboxRig().run({}, { run: [inline('echo $LD_DEBUG >&2', { env })] });

  expect(build.output()).toContain('libs\n');
  expect(readdirSync(outside)).toEqual([]);
});

test("a playbook's commands on the executor get the job's variables, and can export their own", async () => {
  const tasks = [{ shell: 'echo "SEEN=$FROM_JOB $FROM_SCRIPT" >> $SLUICE_ENV' }];
  const build = await sandboxRig().run(
    { 'run.yaml': play(tasks) },
    {
      ansibleVersion: '11',
      preRun: [inline('echo FROM_SCRIPT=two >> $SLUICE_ENV')],
      run: [script('run.yaml', { env: { FROM_JOB: '{{ 1 }}' } })],
      postRun: [inline('echo "seen <$SEEN>"')],
    },
  );
  expect(build.output()).toContain('seen <{{ 1 }} two>');
});

test('a script on a node gets variables and inputs, and its exports and outputs come back', async () => {
  const logs = { readLogs: (query) => folderReader(rig.logsDir, () => false)(query) };
  const rig = sandboxRig({}, logs);
  const { servers, nodeset } = await rig.nodes('node');

  const first = await rig.run({}, { run: [inline('echo from-the-executor > made')], outputs: ['made'] });
  const inherited = { variables: {}, artifacts: [], outputs: [inputFrom('first', first.returned)] };
  const second = await rig.run(
    {},
    {
      preRun: [inline('echo "COPY=$TEXT" >> $SLUICE_ENV', { env: { TEXT: `it's $HOME` } })],
      run: [inline('mkdir dist; echo "$HOME|$COPY|$(cat $SLUICE_INPUTS/first/made)" > dist/line')],
      outputs: ['dist'],
    },
    { nodeset, inherited },
  );
  expect(second.result, second.output()).toBe('SUCCESS');

  const outputs = [inputFrom('second', second.returned)];
  const third = await rig.run(
    {},
    { run: [inline('cat $SLUICE_INPUTS/second/dist/line')] },
    { inherited: { ...inherited, outputs } },
  );
  expect(third.printed()).toBe(`${servers[0].home}|it's $HOME|from-the-executor\n`);
});
