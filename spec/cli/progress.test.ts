import { expect, onTestFinished, test, vi } from 'vitest';
import { withProgress } from '../../cli/terminal.ts';

async function toldOfWork(isTTY: boolean, durationMs: number) {
  const [told, before] = [vi.spyOn(console, 'error').mockReturnValue(), process.stderr.isTTY];
  vi.useFakeTimers();
  process.stderr.isTTY = isTTY;
  onTestFinished(() => {
    process.stderr.isTTY = before;
    vi.useRealTimers();
    told.mockRestore();
  });

  const work = new Promise((resolve) => setTimeout(resolve, durationMs, 'done'));
  const result = withProgress(() => 'Working', work);
  await vi.runAllTimersAsync();

  expect(await result).toBe('done');
  return told.mock.calls.flat();
}

test.each([
  ['long work at a terminal', true, 7000, ['Working...', 'Working...']],
  ['short work', true, 500, []],
  ['work for a script', false, 7000, []],
])('what is said during %s', async (_, isTTY, durationMs, lines) => {
  expect(await toldOfWork(isTTY, durationMs)).toEqual(lines);
});
