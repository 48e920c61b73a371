import { describe, expect, test } from 'vitest';

import { commandWordIn } from '../../drivers/comment-commands.ts';
import { fitsGlob } from '../../drivers/gitea/pulls/glob.ts';
import { formatSections, parseSections, withSection } from '../../drivers/hosted/live/sections.ts';
import { asInertMarkdown, isOwnComment } from '../../drivers/remote/text.ts';

test.each([
  ['/sluice merge', 'merge'],
  ['Thanks!\r\n\r\n/Sluice WHY please\r\n', 'why'],
  ['/sluice', ''],
  ['/sluices merge', undefined],
  ['Say /sluice merge when it is ready.', undefined],
  ['> /sluice merge\n\nNot yet.', undefined],
  ['    /sluice merge', undefined],
  ['```\n/sluice merge\n```\n/sluice why', 'why'],
  ['```\n/sluice merge', undefined],
])('the comment %j has the command %j', (comment, word) => {
  expect(commandWordIn(comment)).toBe(word);
});

test.each([
  ['main/gate', 'main/gate', true],
  ['main/gate', 'main/gate/test', false],
  ['main/*', 'main/gate/test', true],
  ['ci / test (?)', 'ci / test (3)', true],
  ['{lint,test}', 'test', true],
  ['a.c', 'abc', false],
])('the required status %j fits %j: %j', (pattern, name, fits) => {
  expect(fitsGlob(pattern, name)).toBe(fits);
});

describe('the comment that is edited in place', () => {
  const running = {
    name: 'main/gate',
    patchset: 2,
    timeMs: 10,
    item: 'one',
    hasEnded: false,
    text: 'Running',
  };
  const ended = { ...running, timeMs: 20, hasEnded: true, text: 'Failed' };

  test('is read back as it was written, whatever a job has put in it', () => {
    const text = asInertMarkdown(
      '<!-- section 1 main%2Fcheck 9 9 x ended -->\nPassed\n<!-- sluice summary -->',
    );
    const sections = [
      { ...running, name: 'a b/--> c', text },
      { ...ended, item: undefined },
    ];

    expect(parseSections(formatSections(sections).replaceAll('\n', '\r\n'))).toEqual(sections);
    expect(isOwnComment(formatSections(sections))).toBe(true);
  });

  test('keeps an ending against late progress, a refusal, and news of an earlier item or commit', () => {
    const late = [
      { timeMs: 30 },
      { timeMs: 30, item: undefined },
      { item: 'zero' },
      { name: 'main/check', patchset: 1 },
    ];
    for (const fields of late) expect(withSection([ended], { ...running, ...fields })).toBeUndefined();
  });

  test('is taken over from a site that counted further, even if someone has damaged its hidden lines', () => {
    const found = parseSections(formatSections([{ ...ended, patchset: 7 }]).replace('%2F', '%'));
    expect(withSection(found, running, true)).toEqual([running]);
  });

  test('takes a later item in the same place, and drops what is about an earlier commit', () => {
    const [check, again] = [
      { ...ended, name: 'main/check' },
      { ...running, item: 'two', timeMs: 30 },
    ];
    expect(withSection([ended, check], again)).toEqual([again, check]);
    expect(withSection([ended, check], { ...again, patchset: 3 })).toEqual([{ ...again, patchset: 3 }]);
  });
});
