import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { bestWrapper } from '../../workers/executor/sandbox/wrapper.ts';
import { CHANGES } from '../../cli/demo/sample-changes.ts';
import { faultsIn } from '../../cli/demo/verify.ts';
import { scratchFolder } from '../support/scratch.ts';
import { until } from '../support/wait.ts';
import { serve, viewOf } from '../web/fixtures.ts';
import { startSluice } from './support.ts';

function startDemo(...args: string[]) {
  const folder = scratchFolder();
  return {
    ...startSluice(folder, ['demo', ...args], { TMPDIR: folder }),
    leftovers: () => readdirSync(folder),
  };
}

test('the demo merges the right changes, and leaves nothing behind', async () => {
  const demo = startDemo('--exit', '--port', '0', '--pace', '0');
  const { code, stdout, stderr } = await demo.ended;
  const [check, gate] = stdout.split('\ngate: ');
  const merged = [...(gate ?? '').matchAll(/#(\S+) +merged/g)].map(([, name]) => name);

  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  expect(check).toContain(bestWrapper() === 'nullwrap' ? 'no sandbox' : 'in a bubblewrap sandbox');
  expect(check).toMatch(/#print-receipt +passed/);
  expect(gate).toMatch(/#print-receipt +failed/);
  expect(merged.sort()).toEqual(['add-discount', 'count-items', 'empty-basket', 'rename-format']);
  expect(stdout).not.toContain('\x1b');
  expect(demo.leftovers()).toEqual([]);
});

test('the demo serves its page, and cleans up when it is interrupted', async () => {
  const demo = startDemo('--exit', '--port', '0', '--pace', '60');
  const url = await until(() => /Live status: (\S+)\n/.exec(demo.output.stdout)?.[1]);
  expect(await (await fetch(url)).text()).toContain('static/main.js');
  await until(async () => (await (await fetch(`${url}/status.json`)).text()).includes('"state":"running"'));

  expect(await demo.stop('SIGINT')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('before its end'),
  });
  expect(demo.leftovers()).toEqual([]);
});

test('the demo refuses a port that is taken', async () => {
  const { port } = new URL((await serve(viewOf())).url);
  const demo = startDemo('--port', port);

  expect(await demo.ended).toMatchObject({ code: 1, stderr: expect.stringMatching(/in use.*--port/) });
  expect(demo.leftovers()).toEqual([]);
});

test('the verdict believes git, and takes no error for a refusal', () => {
  const standings = (stage) => new Map(CHANGES.map((change) => [change, { result: change.expected[stage] }]));
  const outcome = { check: standings('check'), gate: standings('gate') };
  const good = CHANGES.filter(({ whyRefused }) => !whyRefused);
  const bad = CHANGES.find(({ whyRefused }) => whyRefused)!;

  expect(faultsIn(outcome, new Set(good))).toEqual([]);
  expect(faultsIn(outcome, new Set([...good.slice(1), bad]))).toEqual([
    'shop/prices#add-discount is not on main.',
    'shop/prices#faster-tax is on main, and should not be.',
  ]);

  outcome.gate.set(bad, { result: 'ERROR' });
  expect(faultsIn(outcome, new Set(good))).toEqual([
    'shop/prices#faster-tax ended gate with ERROR, not FAILURE.',
  ]);
});
