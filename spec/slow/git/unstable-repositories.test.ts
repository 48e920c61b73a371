import { cpSync, mkdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';

import { failureOf } from '../../../model/faults/failure.ts';
import { TestRepository } from '../../support/git.ts';
import { until } from '../../support/wait.ts';
import { brief, Forge } from '../../local/forge.ts';

const FOUND = 'project-found refs/heads/HEAD';

/** A repository with a past, beside the root. */
function oldProject(forge: Forge, tags = 2): TestRepository {
  const old = new TestRepository(join(forge.root, '..'), 'old');
  old.push({ a: '1' });
  const tip = old.push({ a: '2' });
  writeFileSync(
    join(old.path, 'packed-refs'),
    Array.from({ length: tags }, (_, n) => `${tip} refs/tags/v${n}\n`).join(''),
  );
  return old;
}

describe('a project that is added', () => {
  test.each([2, 5000])(
    'while the node is stopped announces none of its %i tags, and the next',
    async (tags) => {
      const forge = await Forge.started();
      const { path } = oldProject(forge, tags);
      await forge.restart(() => renameSync(path, join(forge.root, 'lib.git')));

      expect(await forge.events(1)).toEqual([FOUND]);
      new TestRepository(forge.root, 'lib').git('tag', 'new', 'main');
      expect(await forge.events(1)).toEqual(['ref-updated refs/tags/new']);
    },
  );

  test('by a push into an empty repository announces only its changes, though an answer is lost', async () => {
    const forge = await Forge.started();
    const old = oldProject(forge);
    old.propose('fix', { a: '3' });
    const lost = forge.peek();
    old.git('push', '--mirror', new TestRepository(forge.root, 'lib').path);
    await lost;

    expect(await forge.events(2)).toEqual([FOUND, 'change-proposed lib#fix 1,1']);
  });

  test('in place of another of its name announces none of its tags', async () => {
    const forge = await Forge.started();
    const { path } = oldProject(forge);
    await forge.restart(() => {
      rmSync(forge.app.path, { recursive: true });
      renameSync(path, forge.app.path);
    });

    expect(await forge.events(1)).toEqual([FOUND]);
  });
});

/** Each takes something away, and gives the function that puts it back. */
const LOSSES: Record<string, (forge: Forge) => () => void> = {
  'the root is an empty folder': ({ root }) => swap(root, () => mkdirSync(root)),
  'the repository is missing': ({ app }) => swap(app.path),
  'the repository is an empty folder': ({ app }) => swap(app.path, () => mkdirSync(app.path)),
  'the repository is a new one': ({ root, app }) => swap(app.path, () => new TestRepository(root)),
  'its refs are missing': ({ app }) => swap(join(app.path, 'refs')),
  'its objects are missing': ({ app }) => swap(join(app.path, 'objects')),
  'its changes are missing': ({ app }) => swap(join(app.path, 'refs/for')),
  'its packed refs are cut to nothing': ({ app }) => emptied(join(app.path, 'packed-refs')),
  'the file of the branch is empty': ({ app }) => emptied(join(app.path, 'refs/heads/main')),
  'the file of the change is empty': ({ app }) => emptied(join(app.path, 'refs/for/main/fix')),
};

let swaps = 0;

function swap(path: string, standIn: () => unknown = () => undefined): () => void {
  const away = `${path.slice(0, path.indexOf('/repos'))}/away-${++swaps}`;
  renameSync(path, away);
  standIn();
  return () => {
    rmSync(path, { recursive: true, force: true });
    renameSync(away, path);
  };
}

const emptied = (path: string) => swap(path, () => writeFileSync(path, ''));

/** A project with a packed tag, a loose one, and an approved change that has been tested. */
async function busy() {
  const forge = new Forge();
  forge.app.git('tag', 'v1', 'main');
  forge.app.git('pack-refs');
  forge.app.git('tag', 'v2', 'main');
  return { forge, request: await forge.tested(await forge.approved('fix')) };
}

/** Polls on behalf of a test that expects no news. */
function keepPolling(forge: Forge): () => Promise<string[]> {
  const fence = 'ref-updated refs/tags/fence';
  const polling = (async () => {
    const events: string[] = [];
    while (!events.includes(fence)) events.push(...(await forge.poll()).map(brief));
    return events.filter((event) => event !== fence);
  })();

  return () => {
    forge.app.git('tag', 'fence', 'main');
    return polling;
  };
}

describe('a project is waited for, and nothing is announced, abandoned or refused, while', () => {
  test.each(Object.keys(LOSSES))('%s', async (loss) => {
    const { forge, request } = await busy();
    const putBack = LOSSES[loss](forge);
    // Another copy of the position has everything compared at once.
    forge.position = new Map(forge.position);
    const events = keepPolling(forge);

    const [wait] = await until(() => forge.source.waits!().length > 0 && forge.source.waits!());
    expect(wait).toMatchObject({ state: 'waiting', connection: 'local', project: 'org/app' });
    expect(await forge.source.land(request).catch(failureOf)).toMatchObject({ kind: 'passing' });

    putBack();
    expect(await events()).toEqual([]);
    const polled = forge.poll();
    await until(() => forge.source.waits!().length === 0);
    expect((await forge.source.land(request)).outcome).toBe('merged');
    await polled;
  });

  test('it is removed and copied back', async () => {
    const { forge } = await busy();
    const copy = join(forge.root, '..', 'copy');
    cpSync(forge.app.path, copy, { recursive: true });
    const events = keepPolling(forge);

    rmSync(forge.app.path, { recursive: true });
    await until(() => forge.source.waits!().length > 0);
    cpSync(copy, forge.app.path, { recursive: true });
    expect(await events()).toEqual([]);
  });
});

describe('a project that is out of sight', () => {
  test('at a start is said to be unread until it is back, and then tells what is really new', async () => {
    const { forge } = await busy();
    forge.app.git('tag', 'v3', 'main');
    let putBack;
    await forge.restart(() => (putBack = LOSSES['the root is an empty folder'](forge)));

    const stop = new AbortController();
    const polled = forge.source.poll(forge.position, stop.signal);
    await until(() => forge.source.waits!().length > 0);
    stop.abort();
    expect(await polled).toEqual({ notices: [], patch: [], unread: ['org/app'] });

    putBack();
    const { notices, unread } = await forge.peek();
    expect([notices.map(brief), unread]).toEqual([['ref-updated refs/tags/v3'], undefined]);
  });

  test.each(['the repository is missing', 'the repository is a new one', 'the file of the branch is empty'])(
    'holds up a test when %s',
    async (loss) => {
      const { forge, request } = await busy();
      LOSSES[loss](forge);

      expect(await forge.speculate(request.change).catch(failureOf)).toMatchObject({ kind: 'passing' });
    },
  );
});

test('tags that are deleted together are told of, and one that is pushed again is announced again', async () => {
  const { forge } = await busy();
  forge.app.git('tag', '-d', 'v1', 'v2');
  expect(await forge.events(2)).toEqual(['ref-updated refs/tags/v1', 'ref-updated refs/tags/v2']);

  forge.app.git('tag', 'v1', 'main');
  expect(await forge.events(1)).toEqual(['ref-updated refs/tags/v1']);
});
