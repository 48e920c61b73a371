import { describe, expect, test } from 'vitest';

import { eventsIn } from '../../../testing/source-harness.ts';
import { GithubForge } from '../../forges/github/forge.ts';
import { GitlabForge } from '../../forges/gitlab/forge.ts';
import { Driver } from './rig.ts';

const FORGES = [
  ['GitHub', (folder, settings) => new GithubForge(folder, { asApp: true, settings }), 'submitted'],
  ['GitLab', (folder, settings) => new GitlabForge(folder, settings), 'approved'],
];

/** Keeps webhooks from Sluice. The function that it returns delivers them late. */
function delayWebhooks(forge) {
  const [receiver, kept] = [forge.receiver, []];
  forge.receiver = async (...webhook) => (kept.push(webhook), 200);

  return async (to = receiver) => {
    await forge.webhooks;
    forge.receiver = to;
    for (const webhook of kept) await to(...webhook);
  };
}

function namesOf(notices): string[] {
  const refs = notices.flatMap(({ kind, ref }) => (kind === 'ref' ? ref : []));
  const changes = eventsIn(notices.filter(({ kind }) => kind === 'change'));
  return [
    ...refs.filter((ref) => /main|v1/.test(ref)),
    ...changes.map(({ number, facts }) => `${number} ${facts.action}`),
  ].sort();
}

describe.each(FORGES)('on %s', (_name, make, approved) => {
  const expected = [`1 ${approved}`, '2 comment', '2 opened', 'refs/heads/main', 'refs/tags/v1'];

  async function withOneChange(settings = {}) {
    const driver = await Driver.on((folder) => make(folder, settings));
    const { forge } = driver;
    const known = forge.propose({ a: '' });
    await driver.news();

    const act = () => {
      forge.approve(known);
      forge.comment(forge.propose({ b: '' }), 'recheck', 'author');
      forge.push({ c: '' });
      forge.tag('v1');
    };
    return { driver, forge, act };
  }

  test('what happened while no node ran is found at the start, and once', async () => {
    const { driver, forge, act } = await withOneChange();

    let deliverLate;
    await driver.restart(async () => {
      deliverLate = delayWebhooks(forge);
      act();
      await forge.webhooks;
    });
    await driver.pollUntil(() => namesOf(driver.notices).length >= expected.length);
    await deliverLate(forge.receiver);
    expect(namesOf(await driver.news())).toEqual(expected);

    await driver.restart();
    await driver.pollUntil(() => driver.unread.length === 0);
    expect(namesOf(await driver.news())).toEqual([]);
  });

  test('what sent no webhook is found by the next comparison, and a late webhook repeats nothing', async () => {
    const { driver, forge, act } = await withOneChange({ reconcile_interval: '1' });

    const deliverLate = delayWebhooks(forge);
    act();
    await driver.pollUntil(() => namesOf(driver.notices).length >= expected.length);
    await deliverLate();
    expect(namesOf(await driver.news())).toEqual(expected);
  });

  test('what a webhook has told is not found again', async () => {
    const { driver, act } = await withOneChange();

    act();
    expect(namesOf(await driver.news())).toEqual(expected);
    await driver.restart();
    await driver.pollUntil(() => driver.unread.length === 0);
    expect(namesOf(await driver.news())).toEqual([]);
  });
});

test('a site of format 1 that polled GitHub lists the approvals that were older than itself, once', async () => {
  const driver = await Driver.on(
    (folder) => new GithubForge(folder, { settings: { poll_interval: '0.2' } }),
    (forge) => forge.approve(forge.propose({ old: '' })),
  );
  await driver.approved({ later: '' });

  await driver.restart(() => {
    const { firstLookAt, ...ofFormat1 } = JSON.parse(driver.position.get('project org/app'));
    driver.position.set('project org/app', JSON.stringify(ofFormat1));
  });
  await driver.pollUntil(() => driver.notices.some(({ isBacklog }) => isBacklog));

  const news = await driver.news();
  expect(news.filter(({ isBacklog }) => isBacklog).map(({ number }) => number)).toEqual([1]);
  expect(eventsIn(news)).toEqual([]);
});
