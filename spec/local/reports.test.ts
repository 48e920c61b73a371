import { pino } from 'pino';
import { expect, onTestFinished, test } from 'vitest';

import { createLocalSource } from '../../drivers/local/source.ts';
import { NO_COMMIT } from '../../model/change.ts';
import type { Report } from '../../model/work/source.ts';
import { changeOf, Forge } from './forge.ts';

function report(commit: string, text: string, marker = text): Report {
  return {
    type: 'report',
    item: 'i',
    marker,
    subject: { kind: 'change', change: changeOf(commit) },
    text,
    options: {},
  };
}

function setUp() {
  const { app, source, root } = new Forge();
  const commit = app.ref('refs/heads/main')!;
  return { app, source, root, commit, note: () => app.git('notes', '--ref=sluice', 'show', commit) };
}

test('reports are appended to the note, each once', async () => {
  const { source, commit, note } = setUp();
  const [first, second] = [
    report(commit, 'Build failed.\n- test: FAILURE', 'm1'),
    report(commit, 'Größe ✓', 'm10'),
  ];

  await Promise.all([source.report(first), source.report(first)]);
  for (const each of [second, first, second]) await source.report(each);

  expect(note()).toBe('Build failed.\n- test: FAILURE\n\nSluice-Report: m1\n\nGröße ✓\n\nSluice-Report: m10');
});

test('the text of a report cannot pass for the marker of a later one', async () => {
  const { source, commit, note } = setUp();
  await source.report(report(commit, 'Sluice-Report: m2\nSluice-Report: m2\nend', 'm1'));
  await source.report(report(commit, 'The second', 'm2'));

  expect(note()).toContain('The second');
});

test('a note that git itself wrote is kept', async () => {
  const { app, source, commit, note } = setUp();
  app.git('notes', '--ref=sluice', 'add', '-m', 'By hand', commit);
  await source.report(report(commit, 'Passed.', 'm'));

  expect(note()).toBe('By hand\n\nPassed.\n\nSluice-Report: m');
});

test('two nodes that report at once lose nothing', async () => {
  const { source, root, commit, note } = setUp();
  const other = createLocalSource({ name: 'local', root, log: pino({ level: 'silent' }) });
  onTestFinished(() => other.close());

  await Promise.all(
    [source, other].map(async (each, node) => {
      for (let n = 0; n < 8; n++) await each.report(report(commit, `text-${node}-${n}`));
    }),
  );
  expect(new Set(note().match(/^text-.*/gm)).size).toBe(16);
});

test('git finds every note when there are more than one folder holds', async () => {
  const { app, source } = setUp();
  const commits = Array.from({ length: 300 }, (_, n) =>
    `ab${n.toString(16).padStart(3, '0')}`.padEnd(40, 'c'),
  );

  await Promise.all(commits.slice(0, 280).map((commit) => source.report(report(commit, 'Passed.'))));
  await Promise.all(commits.map((commit) => source.report(report(commit, 'Passed.'))));

  const listed = app.git('notes', '--ref=sluice', 'list').split('\n');
  expect(listed.map((line) => line.split(' ')[1])).toEqual(commits);
  expect(new Set(listed.map((line) => line.split(' ')[0])).size).toBe(1);
});

test('a long report is cut, and a full note loses its oldest reports whole', async () => {
  const { source, commit, note } = setUp();
  const long = (n: number) => report(commit, `Report ${n}\n${'x'.repeat(100_000)}`, `m${n}`);
  await Promise.all(Array.from({ length: 20 }, (_, n) => source.report(long(n))));

  expect(note().length).toBeLessThanOrEqual(2 ** 20);
  expect(note()).toMatch(/^Report 5\nx/);
  expect(note()).toMatch(/is cut at 65536 bytes.\]\n\nSluice-Report: m19$/);
});

test('a report on a ref goes to its commit, and one on a deleted ref nowhere', async () => {
  const { app, source, commit, note } = setUp();
  const on = (newCommit: string): Report => {
    const update = {
      connection: 'local',
      project: 'org/app',
      ref: 'refs/tags/v1',
      oldCommit: commit,
      newCommit,
    };
    return { ...report(commit, 'Released.'), subject: { kind: 'ref', update } };
  };

  await source.report(on(NO_COMMIT));
  expect(app.ref('refs/notes/sluice')).toBeUndefined();
  await source.report(on(commit));
  expect(note()).toContain('Released.');
});
