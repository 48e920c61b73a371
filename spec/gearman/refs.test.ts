import { expect, test } from 'vitest';

import {
  gearmanRegistry,
  KEEP_REFS_MS,
  MAX_ENDED_OFFERINGS,
} from '../../backends/gearman/actors/registry.ts';
import { CellStore } from '../../runtime/cell/store.ts';

function actor() {
  const state = gearmanRegistry.state(new CellStore().storageOf('gearman'));
  const tell = (message, nowMs = 0) =>
    gearmanRegistry.receive(state, message, { nowMs, send() {}, setTimer() {} });
  const join = (buildset: string, nowMs = 0) =>
    tell({ type: 'join', build: buildset, offering: { buildset, branches: [{ project: 'app' }] } }, nowMs);

  return {
    tell,
    join,
    offered: (project = 'app') =>
      gearmanRegistry.view(state, undefined, project).map(({ buildset }) => buildset),
  };
}

test('refs go after a day, unless a build still has them', () => {
  const { tell, join, offered } = actor();
  for (const [buildset, atMs] of Object.entries({ running: 0, old: 1, recent: 10 })) join(buildset, atMs);
  for (const build of ['old', 'recent']) tell({ type: 'leave', build });

  tell({ type: 'prune' }, KEEP_REFS_MS + 5);
  expect([offered(), offered('lib')]).toEqual([['recent', 'running'], []]);
});

test('past the limit, the oldest go', () => {
  const { tell, join, offered } = actor();
  for (let number = 0; number <= MAX_ENDED_OFFERINGS; number++) {
    join(`${number}`, number);
    tell({ type: 'leave', build: `${number}` });
  }

  tell({ type: 'prune' });
  expect([offered().length, offered().at(-1)]).toEqual([MAX_ENDED_OFFERINGS, '1']);
});
