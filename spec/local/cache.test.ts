import { expect, test } from 'vitest';

import { MAX_ABANDONED } from '../../actors/connection/abandoned.ts';
import { MAX_CACHED_CHANGES, cacheChange, unmention } from '../../actors/connection/cache.ts';
import { onLookedUp, onFindRelatives } from '../../actors/connection/look-ups.ts';
import { hasRelatives } from '../../actors/connection/relatives.ts';
import { connectionState } from '../../actors/connection/state.ts';
import { changeKey, type Change } from '../../model/change.ts';
import { CellStore } from '../../runtime/cell/store.ts';
import { changeOf } from './forge.ts';

const change = (number: number, more: Partial<Change> = {}) =>
  changeOf(`commit-${number}`, { number, label: `app#${number}`, facts: { approved: false }, ...more });

function newConnection() {
  const [answers, requests] = [[], []];
  const context = {
    send: (_, answer) => answers.push(answer),
    request: (_, request) => requests.push(request),
  };
  const connection = { ...connectionState(new CellStore().storageOf('connection')), name: 'local', context };

  return {
    connection,
    requests,
    hear(news: Change) {
      cacheChange(connection, news, connection.nextStamp());
      unmention(connection, changeKey(news));
    },
    ask: (...named: string[]) =>
      onFindRelatives(connection, { tenant: 'main', named, dependingOn: [], limit: 100 }),
    lastAnswer: () => answers.at(-1).changes.map(({ label, state }) => `${label} ${state}`),
  };
}

test('a full cache drops the changes that matter least, and asks the forge for one that is named', () => {
  const { connection, requests, hear, ask, lastAnswer } = newConnection();
  hear(change(1));
  hear(change(2, { dependsOn: ['app#1'] }));
  for (let number = 3; number <= MAX_CACHED_CHANGES + 10; number++) hear(change(number));

  expect(connection.cache.size).toBeLessThanOrEqual(MAX_CACHED_CHANGES);
  ask('app#2');
  expect(lastAnswer()).toEqual(['app#2 open', 'app#1 open']);

  const dependent = change(0, { dependsOn: ['app#3'] });
  hear(dependent);
  expect(hasRelatives(connection, dependent)).toBe(true);

  for (const changes of [[change(3)], []]) {
    ask('app#0');
    expect(requests.at(-1).targets).toEqual(['app#3']);
    onLookedUp(connection, { changes, stamp: requests.at(-1).stamp });
    expect(lastAnswer()).toEqual(['app#0 open', ...changes.map(() => 'app#3 open')]);
  }
});

test('an abandoned change is kept for as long as an open one names it', () => {
  const { connection, hear, ask, lastAnswer } = newConnection();
  hear(change(0, { dependsOn: ['app#1'] }));
  for (let number = 1; number <= MAX_ABANDONED + 10; number++) hear(change(number, { state: 'abandoned' }));

  expect(connection.abandoned.size).toBeLessThanOrEqual(MAX_ABANDONED);
  ask('app#1', 'app#2');
  expect(lastAnswer()).toEqual(['app#1 abandoned']);
});

test('a name that was abandoned belongs to the next change that has it', () => {
  const { hear, ask, lastAnswer } = newConnection();
  const answerAfter = (news: Change) => {
    hear(news);
    ask('app#1');
    return lastAnswer();
  };

  expect(answerAfter(change(1, { state: 'abandoned' }))).toEqual(['app#1 abandoned']);
  expect(answerAfter(change(2, { label: 'app#1' }))).toEqual(['app#1 open']);
  expect(answerAfter(change(2, { label: 'app#1', state: 'merged' }))).toEqual([]);
  expect(answerAfter(change(1, { state: 'abandoned' }))).toEqual([]);
});
