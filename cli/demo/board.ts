/** The demo's progress: a table that redraws itself on a terminal, and a line for each step elsewhere. */
import { printable, say, styled } from '../terminal.ts';
import type { Standing } from './progress.ts';
import { CHANGES, type DemoChange } from './sample-changes.ts';

export type Standings = ReadonlyMap<DemoChange, Standing>;

/** Shows one pipeline's standings, each time that it is called. */
export type Board = (standings: Standings) => void;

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

  return (standings) => {
    const up = frame++ === 0 ? '' : `\x1b[${CHANGES.length}F`;
    const lines = CHANGES.map((change) => `${rowOf(change, standings.get(change), frame)}\x1b[K\n`);

    // With wrapping off, a long line cannot push the table out of place.
    process.stdout.write(`\x1b[?7l${up}${lines.join('')}\x1b[?7h`);
  };
}

function rowOf({ label }: DemoChange, standing: Standing | undefined, frame: number): string {
  const { text, tone, note } = standing ?? { text: '', tone: 'idle', note: '' };
  const mark = tone === 'busy' ? SPINNER.charAt(frame % SPINNER.length) : MARKS[tone];
  const state = styled(tone, `${text} `.padEnd(STATE_WIDTH));

  return `  ${styled(tone, mark)} ${label.padEnd(LABEL_WIDTH)}${state}${styled('idle', printable(note))}`;
}

function loggedBoard(): Board {
  const told = new Set<string>();

  return (standings) => {
    for (const [{ label }, { text, note, generation, result }] of standings) {
      // Only the start of each test, and the result: the steps between them last a moment.
      const news = result ?? (text === 'testing' ? generation : undefined);
      if (news === undefined || told.has(`${label} ${news}`)) continue;

      told.add(`${label} ${news}`);
      say(`  ${label.padEnd(LABEL_WIDTH)}${`${text} `.padEnd(STATE_WIDTH)}${note}`.trimEnd());
    }
  };
}
