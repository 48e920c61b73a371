import { expect, test } from 'vitest';
import { leftoversIn } from './checks/leftovers.ts';
import { perform } from './script.ts';
import { World, type Setup } from './world.ts';

/** What happens at the same time is listed in this order. Merges keep their own, and so do one change's reports. */
const KINDS = ['merge', 'report', 'cache', 'cancel', 'delete', 'push', 'resume', 'start', 'says', 'refuses'];

function inReadingOrder(lines: string[]): string[] {
  const keyOf = (line: string) => {
    const kind = line.split(' ')[0]!;
    const within = kind === 'report' ? line.split(': ')[0] : ['merge', 'says'].includes(kind) ? '' : line;
    return `${KINDS.indexOf(kind)} ${within}`;
  };
  return lines.toSorted((a, b) => Number(keyOf(a) > keyOf(b)) - Number(keyOf(a) < keyOf(b)));
}

/**
 * Takes a transcript's steps, letting the site come to rest after each, and expects the very same transcript.
 * The promises are checked all the while. If no build is left running, nothing else may be left either.
 */
export function scenario(title: string, setup: Setup, text: string): void {
  const expected = text
    .split('\n')
    .map((line) => line.trim())
    .filter((line) => line && !line.startsWith('#'));

  test(title, async () => {
    const world = new World(setup);
    const { transcript, clock } = world;
    await clock.runUntilQuiet();

    try {
      for (const step of expected.filter((line) => line.startsWith('> '))) {
        const start = transcript.length + 1;
        const epilogue = await perform(world, step.slice(2));
        await clock.runUntilQuiet();
        await epilogue?.();
        // The simulated day is in the local time zone, and times are shown in UTC.
        const lines = transcript.splice(start).map((line) => line.replaceAll(/2030-\S+ \S+ UTC/g, 'TIME'));
        transcript.push(...inReadingOrder(lines));
      }
    } catch (error) {
      transcript.push(`! ${String(error)}`);
    }

    expect(transcript.join('\n')).toBe(expected.join('\n'));
    if (world.runningBuilds().length + world.ci.running().length === 0)
      expect(leftoversIn(world)).toEqual([]);
  });
}
