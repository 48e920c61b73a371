import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readConfigFile } from '../../config/items/file.ts';
import { DRIVERS } from '../../drivers/index.ts';
import { lanesOf } from '../../model/lanes.ts';
import { statusOf } from '../../model/merge-freeze.ts';
import { parseTime, formatTime } from '../../model/values/time.ts';
import { layoutOf } from './harness.ts';

const read = (text: string) =>
  readConfigFile(Buffer.from(text), {
    connections: [{ name: 'local', driver: 'local' }],
    dialects: DRIVERS,
  });

const gate = (keys: string) =>
  `- pipeline: {name: gate, manager: dependent, success: {local: {merge: true}}, ${keys}}`;
const freeze = (keys: string) => gate(`freezes: [{reason: r, ${keys}}]`);

test.for([
  [gate('batch-size: 101'), /batch-size.*100/],
  [
    '- pipeline: {name: check, manager: independent, batch-size: 2}',
    /only in a dependent pipeline that merges/,
  ],
  ['- pipeline: {name: check, manager: independent, freezes: []}', /only in a pipeline that merges/],
  ["- project: {lanes: {web: ['^web/.*']}}", /takes no patterns/],
  ['- job: {name: a, retry-on-failure: 6}', /retry-on-failure.*5/],
  [freeze("until: '2030-01-01 10:00'"), /with its zone/],
  [freeze("from: '0 17 * * fri'"), /both "from" and "until"/],
  [freeze("from: '0 25 * * *', until: '0 1 * * *'"), /"25" is not a valid hour/],
  [freeze('from: 2030-01-02, until: 2030-01-01'), /not after "from"/],
  [freeze("branches: '(?!main)'"), /not a pattern that RE2 can run/],
])('%s is refused with its cause', ([text, cause]) => {
  expect(read(text).findings.map(({ message }) => message)).toEqual([expect.stringMatching(cause)]);
});

test('a lane takes its folders however they are written', () => {
  const [{ lanes }] = read("- project: {lanes: {a: [./a/, /b, 'c/**', d.txt]}}").items.project;
  const map = { lanes: Object.entries(lanes), configPaths: ['a/zuul.d'] };

  expect(lanesOf(map, ['a/x', 'b/y/z', 'c/x', 'd.txt'])).toEqual(['a']);
  for (const files of [[], ['ab'], ['a/x', 'e'], ['a/zuul.d/jobs.yaml']])
    expect(lanesOf(map, files)).toBe('all');
});

test('a weekly freeze is on from its start until its end', () => {
  const [weekend] = read(freeze("from: '0 17 * * fri', until: '0 8 * * mon'")).items.pipeline[0].spec.freezes;
  const at = (day: number, hour: number) => new Date(2030, 0, day, hour).getTime();

  expect(statusOf(weekend, at(11, 16))).toMatchObject({
    isOn: false,
    fromMs: at(11, 17),
    untilMs: at(14, 8),
  });
  expect(statusOf(weekend, at(11, 17))).toMatchObject({ isOn: true, untilMs: at(14, 8) });
  expect(statusOf(weekend, at(14, 8))).toMatchObject({ isOn: false, fromMs: at(18, 17) });
});

test('a time is read as it is shown, and no text makes the reader throw', () => {
  const minutes = fc.integer({ min: 0, max: 2 ** 26 });
  fc.assert(
    fc.property(minutes, (count) => parseTime(formatTime(60_000 * count)) === 60_000 * count),
    { seed: 1 },
  );

  const nearTimes = fc.stringMatching(/^\d{4}-[0-3]\d-[0-3]\d(T[0-3]\d:\d\d(Z|\+\d\d:\d\d))?$/);
  fc.assert(
    fc.property(nearTimes, (text) => !Number.isNaN(parseTime(text))),
    { seed: 1 },
  );
  expect(parseTime('2030-12-24T17:00+01:00')).toBe(Date.UTC(2030, 11, 24, 16));
});

test('a freeze that could hold nothing gets a warning', () => {
  const { problems } = layoutOf({
    config: freeze('projects: [app, lob], branches: [refs/heads/main, refs/tags/v1]'),
  });

  expect(problems.map(({ severity, message }) => `${severity}: ${message}`)).toEqual([
    expect.stringMatching(/^warning: The tenant has no project "lob"/),
    expect.stringMatching(/^warning: "refs\/tags\/v1" names no branch/),
  ]);
});
