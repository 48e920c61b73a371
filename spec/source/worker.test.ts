import { describe, expect, test } from 'vitest';

import { createSourceWorker } from '../../workers/source/source-worker.ts';
import { brief, Forge, WORK_CONTEXT } from '../local/forge.ts';

/** A worker on a local forge, and the position at revision 5. */
async function setUp(pollWaitMs?: number) {
  const forge = await Forge.started();
  const worker = createSourceWorker(forge.source, pollWaitMs);
  const send = (request, context = WORK_CONTEXT) => worker(request, context);
  const whole = { type: 'poll', revision: 5, patch: [...forge.position], whole: true };
  const after = (revision: number, { patch }) => ({ type: 'poll', revision, patch, whole: false });
  return { forge, app: forge.app, send, whole, after };
}

describe('polls', () => {
  test('carry only what changed, and each answer has only what is new', async () => {
    const { app, send, whole, after } = await setUp();
    const waiting = send(whole);
    app.propose('fix', { a: '1' });
    const first = await waiting;
    app.approve('fix');
    const second = await send(after(6, first));

    expect(first.notices.map(brief)).toEqual(['change-proposed org/app#fix 1,1']);
    expect(second.notices.map(brief)).toEqual(['change-approved org/app#fix 1,1']);
  });

  test('that are delivered twice get the same answer', async () => {
    const { app, send, whole } = await setUp();
    app.propose('one', { a: '1' });
    const first = await send(whole);
    app.propose('two', { a: '2' });

    expect(await send(whole)).toEqual(first);
  });

  test('that the copy cannot follow are asked for whole, and a late one disturbs nothing', async () => {
    const { app, send, whole, after } = await setUp();
    const unknown = { type: 'position-unknown' };
    expect(await send(after(5, { patch: [] }))).toEqual(unknown);

    app.propose('fix', { a: '1' });
    const waiting = send(after(6, await send(whole)));
    for (const request of [after(8, { patch: [] }), after(5, { patch: [] }), whole]) {
      expect(await send(request)).toEqual(unknown);
    }
    app.approve('fix');
    expect((await waiting).notices.map(brief)).toEqual(['change-approved org/app#fix 1,1']);
  });

  test('from an actor that was restored to an older position are believed the second time', async () => {
    const { app, send, whole } = await setUp();
    app.propose('fix', { a: '1' });
    await send(whole);

    expect((await send({ ...whole, revision: 2 })).type).toBe('position-unknown');
    expect((await send({ ...whole, revision: 2 })).notices.map(brief)).toEqual([
      'change-proposed org/app#fix 1,1',
    ]);
  });

  test('end with no news after their time, or when the node stops', async () => {
    const empty = { type: 'polled', notices: [], patch: [] };
    const brisk = await setUp(10);
    expect(await brisk.send(brisk.whole)).toEqual(empty);

    const patient = await setUp(10 ** 9);
    const stop = new AbortController();
    const waiting = patient.send(patient.whole, { ...WORK_CONTEXT, signal: stop.signal });
    setImmediate(() => stop.abort());
    expect(await waiting).toEqual(empty);
  });

  test('go on after one has failed', async () => {
    const { app, send, whole, after } = await setUp();
    await expect(send({ ...whole, patch: [...whole.patch, ['format', '9']] })).rejects.toThrow('format 9');

    app.propose('fix', { a: '1' });
    expect((await send(after(6, { patch: [['format', '1']] }))).notices).toHaveLength(1);
  });
});

test('a tip is read at this moment, and a branch that does not exist has none', async () => {
  const { app, send } = await setUp();
  const read = (branch: string) =>
    send({ type: 'read-tip', ticket: 't1', branch: { connection: 'local', project: 'org/app', branch } });
  const commit = app.push({ a: '1' });

  expect(await read('main')).toStrictEqual({ type: 'tip-read', ticket: 't1', commit });
  expect(await read('missing')).toStrictEqual({ type: 'tip-read', ticket: 't1' });
});

test('a landing and a report are answered with their item', async () => {
  const { forge, app, send } = await setUp();
  const change = await forge.approved('fix');
  const report = {
    type: 'report',
    item: 'item-1',
    marker: 'm',
    subject: { kind: 'change', change },
    text: 'Passed.',
  };

  expect(await send(await forge.tested(change))).toEqual({
    type: 'landed',
    item: 'item-1',
    landing: { outcome: 'merged', commit: change.commit },
  });
  expect(await send(report)).toEqual({ type: 'reported', item: 'item-1' });
  expect(app.note(change.commit)).toContain('Passed.');
});
