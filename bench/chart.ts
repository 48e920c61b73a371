/** `npx tsx bench/chart.ts FILE... > docs/pictures/cost.svg` draws cost against queue length, from files of `--json`. */
import { readFileSync } from 'node:fs';
import type { Figure } from './figure.ts';

const [WIDTH, HEIGHT] = [760, 360];
const PLOT = { left: 90, right: 520, top: 44, bottom: 300 };
const LENGTHS = [10, 100, 1000, 10_000];
const COSTS_MS = [10, 100, 1000, 10_000];

const [OURS, THEIRS] = ['#0969da', '#bc4c00'];
const gateOf = (side: string) => RegExp(`^Gate of (\\d+) noop changes, processor time: ${side}$`);
const resultOf = (side: string) => RegExp(`^One result with (\\d+) queued, processor time: ${side}$`);

/** Each pattern takes the queue's length from a figure's name. */
const SERIES = [
  { label: 'Zuul: a change, Gerrit', pattern: gateOf('Zuul'), colour: THEIRS, isHollow: false },
  { label: 'Zuul: a result', pattern: resultOf('Zuul'), colour: THEIRS, isHollow: true },
  { label: 'Sluice: a change, Gerrit', pattern: gateOf('Sluice'), colour: OURS, isHollow: false },
  { label: 'Sluice: a result', pattern: resultOf('Sluice'), colour: OURS, isHollow: true },
  { label: 'Sluice: a change, local', pattern: /gate of (\d+), processor time$/, colour: '#1a7f37' },
  { label: 'The same with a script job', pattern: /with (\d+) queued, processor time$/, colour: '#8250df' },
];

const figures = process.argv
  .slice(2)
  .flatMap((file) => Object.values<Figure[]>(JSON.parse(readFileSync(file, 'utf8')).groups).flat());

const along = (from: number, to: number, value: number) =>
  Math.round(from + ((to - from) * Math.log10(value / 10)) / 3);
const x = (length: number) => along(PLOT.left, PLOT.right, length);
const y = (ms: number) => along(PLOT.bottom, PLOT.top, ms);

const text = (left: number, top: number, words: string, anchor = 'start') =>
  `<text x="${left}" y="${top}" text-anchor="${anchor}">${words}</text>`;
const line = (points: number[][], colour: string) =>
  `<polyline points="${points.join(' ')}" fill="none" stroke="${colour}"/>`;

/** A figure in seconds is that of the whole gate. */
function pointsOf(pattern: RegExp): number[][] {
  return figures.flatMap(({ name, value, unit }) => {
    const length = Number(pattern.exec(name)?.[1]);
    return length ? [[x(length), y(unit === 's' ? (1000 * value) / length : value)]] : [];
  });
}

const axes = [
  text(PLOT.left, 24, 'Processor time for one change or one result'),
  text(x(316), PLOT.bottom + 44, 'Items in the queue', 'middle'),
  ...LENGTHS.map((length) => text(x(length), PLOT.bottom + 22, length.toLocaleString('en'), 'middle')),
  ...COSTS_MS.flatMap((ms) => [
    line(
      [PLOT.left, PLOT.right].map((left) => [left, y(ms)]),
      '#d0d7de',
    ),
    text(PLOT.left - 10, y(ms) + 4, `${ms.toLocaleString('en')} ms`, 'end'),
  ]),
];

const marks = SERIES.flatMap(({ label, pattern, colour, isHollow }, index) => {
  const [points, key] = [pointsOf(pattern), [PLOT.right + 36, PLOT.top + 40 + 28 * index]];
  const dot = ([left, top]: number[]) =>
    `<circle cx="${left}" cy="${top}" r="5" stroke="${colour}" stroke-width="2" fill="${isHollow ? '#fff' : colour}"/>`;
  return [line(points, colour), ...[...points, key].map(dot), text(key[0] + 14, key[1] + 4, label)];
});

console.log(`<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${HEIGHT}" font-family="sans-serif" font-size="13">
<rect width="100%" height="100%" fill="#fff"/>
${[...axes, ...marks].join('\n')}
</svg>`);
