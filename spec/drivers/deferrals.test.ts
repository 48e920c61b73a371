import { pino } from 'pino';
import { expect, onTestFinished, test, vi } from 'vitest';

import { DeferredTasks, MAX_DEFERRED_SUBJECTS } from '../../drivers/remote/polling/deferred-tasks.ts';
import { PositionDraft } from '../../drivers/remote/polling/draft.ts';
import { NotYet } from '../../drivers/remote/requests/errors.ts';
import { ServerLink } from '../../drivers/remote/requests/link.ts';
import { UserError } from '../../model/faults/errors.ts';
import { Unavailable } from '../../model/faults/failure.ts';

const HOUR_MS = 3_600_000;

/** A task is a text such as `a1`, whose subject is all but its last character. */
function deferring(run: (task: string) => string[] | undefined) {
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => void vi.useRealTimers());

  const logged: string[] = [];
  const log = pino({}, { write: (line) => void logged.push(JSON.parse(line).msg) });
  const [draft, poll] = [new PositionDraft(new Map()), new AbortController()];
  const tasks = {
    subjectOf: (task) => ({ label: task.slice(0, -1) }),
    run: async (task) => run(task) ?? [],
  };
  const options = { connection: 'forge', link: new ServerLink(log), log };
  return { deferrals: new DeferredTasks(options, draft, tasks, poll.signal), draft, poll, logged };
}

test("a subject's tasks keep their order, and a burst of them uses up no tries", async () => {
  const done = [];
  let isBroken = true;
  const { deferrals } = deferring((task) => {
    if (isBroken && task.startsWith('a')) throw new Error('Broken');
    done.push(task);
  });
  const burst = [...'abcdefghijklmnopqrst'].map((letter) => `a${letter}`);

  for (const task of [...burst, 'b1']) await deferrals.take(task);
  expect(deferrals.waits().get('a')).toMatchObject({ state: 'waiting', why: 'Broken' });

  isBroken = false;
  vi.advanceTimersByTime(deferrals.restMs());
  await deferrals.retryDue();
  expect(done).toEqual(['b1', ...burst]);
});

test('what fails for ever gets a bounded number of tries, and leaves nothing in the position', async () => {
  let tries = 0;
  const { deferrals, draft, logged } = deferring(() => {
    tries++;
    throw new Error('Broken');
  });
  const startMs = Date.now();

  await deferrals.take('a1');
  while (deferrals.waits().size > 0) {
    vi.advanceTimersByTime(deferrals.restMs());
    await deferrals.retryDue();
  }

  expect(Math.floor((Date.now() - startMs) / (24 * HOUR_MS))).toBe(7);
  expect(tries).toBeLessThan(200);
  expect(logged.map((line) => /tried again|set aside|dropped/.exec(line)?.[0])).toEqual([
    'tried again',
    'set aside',
    'dropped',
  ]);
  expect(draft.keysUnder('deferred')).toEqual([]);
});

test('a try that a node with a fast clock has planned is not waited for', async () => {
  const { deferrals } = deferring(() => {
    throw new Error('Broken');
  });
  await deferrals.take('a1');

  vi.setSystemTime(Date.now() - HOUR_MS);
  expect(deferrals.restMs()).toBe(0);
});

test('when there is no room, one that is set aside gives way, and one that only waits does not', async () => {
  const { deferrals, poll } = deferring((task) => {
    throw task === 'broken1' ? new UserError('Broken') : new NotYet('Not yet');
  });
  await deferrals.take('broken1');
  for (let n = 0; n < MAX_DEFERRED_SUBJECTS; n++) await deferrals.take(`${n}a`);
  expect([deferrals.waits().size, deferrals.waits().has('broken')]).toEqual([MAX_DEFERRED_SUBJECTS, false]);

  const taking = deferrals.take('late1');
  poll.abort();
  await expect(taking).rejects.toThrow('aborted');
  expect(deferrals.storedFor('late')).toEqual([]);
});

test('tasks that come of one that is done are kept if an outage cuts the poll off', async () => {
  const { deferrals, poll } = deferring((task) => {
    if (task === 'all1') return ['a1', 'b1'];
    poll.abort();
    throw new Unavailable('Down');
  });

  await deferrals.take('all1');
  expect([deferrals.storedFor('a'), deferrals.storedFor('b')]).toEqual([['a1'], ['b1']]);
});
