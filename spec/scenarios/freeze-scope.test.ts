import { expect, test } from 'vitest';
import { GATE } from '../simulator/config.ts';
import { perform } from '../simulator/script.ts';
import { World } from '../simulator/world.ts';

const edits = { renamed: { pipelines: { land: GATE } } };

/** Takes the steps, of which an object is a command, and says whether a change that is then approved merges. */
async function mergesAfter(...steps: (string | object)[]): Promise<boolean> {
  const world = new World({ edits, jobs: { noop: {} } });

  for (const step of ['wait 1s', ...steps, 'approve A']) {
    if (typeof step === 'string') await perform(world, step);
    else world.command('main', step as never);
    await world.clock.runUntilQuiet();
  }
  return world.transcript.includes('merge A');
}

const freeze = (more = {}, pipeline?: string) => ({
  type: 'freeze-merges',
  pipeline,
  freeze: { reason: 'A release.', ...more },
});

test.each([
  ['refs/heads/main', false, false],
  ['^refs/heads/(main|next)$', false, false],
  ['refs/heads/main', true, true],
  ['refs/heads/stable', false, true],
  ['refs/heads/stable', true, false],
  ['re', false, true],
])('with a freeze of %s, negated: %s, a change to main merges: %s', async (regex, negate, merges) => {
  expect(await mergesAfter(freeze({ branches: [{ regex, negate }] }))).toBe(merges);
});

test('a freeze of a tag is refused', async () => {
  const branches = ['main', 'refs/tags/v1'].map((regex) => ({ regex, negate: false }));
  expect(await mergesAfter(freeze({ branches }))).toBe(true);
});

test('a freeze for all pipelines reaches one that is made later, until it is thawed', async () => {
  const rename = 'edit renamed; sluice reconfigure';

  expect(await mergesAfter(freeze(), rename)).toBe(false);
  expect(await mergesAfter(freeze(), rename, { type: 'thaw' })).toBe(true);
  expect(await mergesAfter(freeze(), { type: 'thaw' }, rename)).toBe(true);
  expect(await mergesAfter(freeze(), { type: 'thaw', pipeline: 'gate' }, rename)).toBe(true);
  expect(await mergesAfter(freeze({}, 'gate'), rename)).toBe(true);
});
