/** Shows the demo's progress: as a table that redraws itself on a terminal, and as a line for each step elsewhere. */
import { printable, say, styled } from '../terminal.ts';
import type { ChangeProgress } from './progress.ts';
import { CHANGES, type DemoChange } from './sample-changes.ts';

export type PipelineProgress = ReadonlyMap<DemoChange, ChangeProgress>;

/** Each call shows the current progress of the changes in one pipeline. */
export type Board = (changes: PipelineProgress) => void;

const LABEL_WIDTH = Math.max(...CHANGES.map(({ label }) => label.length)) + 2;
const STATE_WIDTH = 11;
const SPINNER = '⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏';
const MARKS = { idle: '·', good: '✓', warn: '!', bad: '✗' };

export function createBoard(): Board {
  const { isTTY, rows } = process.stdout;
  return isTTY && process.env.TERM !== 'dumb' && rows > CHANGES.length ? redrawnBoard() : loggedBoard();
}

function redrawnBoard(): Board {
  let frame = 0;

  return (changes) => {
    const up = frame++ === 0 ? '' : `\x1b[${CHANGES.length}F`;
    const lines = CHANGES.map((change) => `${rowOf(change, changes.get(change), frame)}\x1b[K\n`);

    // With wrapping off, a long line cannot push the table out of place.
    process.stdout.write(`\x1b[?7l${up}${lines.join('')}\x1b[?7h`);
  };
}

function rowOf({ label }: DemoChange, progress: ChangeProgress | undefined, frame: number): string {
  const { text, tone, note } = progress ?? { text: '', tone: 'idle', note: '' };
  const mark = tone === 'busy' ? SPINNER.charAt(frame % SPINNER.length) : MARKS[tone];
  const state = styled(tone, `${text} `.padEnd(STATE_WIDTH));

  return `  ${styled(tone, mark)} ${label.padEnd(LABEL_WIDTH)}${state}${styled('idle', printable(note))}`;
}

function loggedBoard(): Board {
  const printed = new Set<string>();

  return (changes) => {
    for (const [{ label }, { text, note, generation, result }] of changes) {
      // Only the start of each buildset and the result are printed, because the steps between them are brief.
      const milestone = result ?? (text === 'testing' ? generation : undefined);
      if (milestone === undefined || printed.has(`${label} ${milestone}`)) continue;

      printed.add(`${label} ${milestone}`);
      say(`  ${label.padEnd(LABEL_WIDTH)}${`${text} `.padEnd(STATE_WIDTH)}${note}`.trimEnd());
    }
  };
}
