import { expect, test } from 'vitest';
import { bestWrapper } from '../../../workers/executor/sandbox/wrapper.ts';
import { CHANGES } from '../../../cli/demo/sample-changes.ts';
import { faultsIn } from '../../../cli/demo/verify.ts';
import { startDemo } from '../../cli/support.ts';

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
