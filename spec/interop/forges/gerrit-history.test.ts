/** What Gerrit's histories and submit requirements say, in the forms that Gerrit gives them. */
import { describe, expect, test } from 'vitest';

import { KINDS } from '../../forges/kinds.ts';
import { Driver, eventsIn, kinds } from './rig.ts';

const byRest = KINDS['Gerrit by REST'];

const inline = (forge, change) =>
  forge.review(change, 'reviewer', { comments: { a: [{ line: 1, message: 'Why?' }] } });
const wordsIn = (notices) => eventsIn(notices).map(({ facts }) => facts.comment.split('\n').at(-1));

test.each([false, true])(
  "the gate's own label is no obstacle, and another is (with requirements of the project's own: %s)",
  async (isOwn) => {
    const driver = await Driver.on(byRest, (forge) => (forge.hasOwnRequirements = isOwn));
    const proposed = driver.forge.propose({ a: '1' });
    expect(driver.obstacles(await driver.read(proposed))).toBe(
      'its submit requirement Code-Review is not met',
    );

    driver.forge.approve(proposed);
    expect(driver.obstacles(await driver.read(proposed))).toBe('');
  },
);

describe.each(kinds('Gerrit by REST', 'Gerrit by SSH'))('%s', (_kind, make) => {
  test('each reply has its own words, whatever was said before and however Gerrit sorts them', async () => {
    let old;
    const driver = await Driver.on(make, (forge) => {
      old = forge.propose({ a: '1' });
      for (const words of ['Zounds', 'thanks']) forge.comment(old, words);
    });
    const { forge } = driver;

    forge.comment(old, 'recheck');
    expect(wordsIn(await driver.news())).toEqual(['recheck']);

    await driver.restart(() => ['recheck', 'All is well'].forEach((words) => forge.comment(old, words)));
    expect(wordsIn(await driver.news())).toEqual(['recheck', 'All is well']);
  });

  test.each([false, true])(
    'an old recheck is not heard in a later comment on a line (after another event: %s)',
    async (isKnown) => {
      let old;
      const driver = await Driver.on(make, (forge) =>
        forge.comment((old = forge.propose({ a: '1' })), 'recheck'),
      );
      if (isKnown) driver.forge.addHashtag(old, 'known');
      await driver.news();

      inline(driver.forge, old);
      expect(wordsIn(await driver.news())).toEqual(['(1 comment)']);
    },
  );

  test.each(['.', ': Patch Set 1 was rebased.'])(
    'a vote that comes with a push is a comment too (%s)',
    async (kind) => {
      const driver = await Driver.on(make);
      const { forge } = driver;
      const change = forge.propose({ a: '1' });
      await driver.news();

      forge.upload(change, forge.repo().commit({ a: '2' }, 'refs/heads/main'), { Workflow: 1 }, kind);
      const notices = eventsIn(await driver.news());
      expect(notices.map(({ type }) => type)).toEqual(['patchset-created', 'comment-added']);
      for (const filter of ['approval', 'approval-change'])
        expect(
          driver.takes({ event: 'comment-added', [filter]: { Workflow: 1 }, username: 'author' }, notices[1]),
        ).toBe(true);

      forge.upload(change, forge.repo().commit({ a: '3' }, 'refs/heads/main'), {}, kind);
      expect(eventsIn(await driver.news())).toMatchObject([{ type: 'patchset-created' }]);
    },
  );
});

test('over REST, a reply keeps its words when a comment on a line follows it at once', async () => {
  const driver = await Driver.on(byRest);
  const { forge } = driver;
  const change = forge.propose({ a: '1' });
  await driver.news();

  await driver.restart(() => (forge.comment(change, 'recheck'), inline(forge, change)));
  expect(wordsIn(await driver.news())).toEqual(['recheck', '(1 comment)']);
});
