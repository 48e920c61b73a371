/** What history must do on every database. */
import { sql } from 'kysely';
import { expect, onTestFinished, test } from 'vitest';
import { openDatabase } from '../../history/connect.ts';
import { historyStore } from '../../history/store.ts';
import type { DatabaseAddress } from '../../model/site/database.ts';

const ref = (change: number, more = {}) => ({
  project: 'org/app',
  branch: 'main',
  change,
  patchset: 1,
  ref: `refs/changes/${change}`,
  label: `org/app#${change}`,
  ...more,
});

const buildset = (uuid: string, more = {}) => ({
  uuid,
  tenant: 'main',
  pipeline: 'gate',
  item: 'item',
  event: `event-${uuid}`,
  refs: [ref(1)],
  enqueuedAtMs: 1_800_000_000_000,
  startedAtMs: 1_800_000_000_001,
  ...more,
});

const build = (uuid: string, more = {}) => ({
  uuid,
  job: 'unit',
  ref: 0,
  voting: true,
  dependencies: [],
  ...more,
});
const record = (of, ...builds) => ({ type: 'builds', buildset: of, builds });
const entriesOf = (records, first = 1) => records.map((each, n) => ({ sequence: first + n, record: each }));

/** `create` gives a database that is empty. */
export function historySuite(create: () => DatabaseAddress | Promise<DatabaseAddress>): void {
  function connect(address: DatabaseAddress) {
    const store = historyStore(address);
    onTestFinished(() => store.close());

    const uuids =
      (kind: 'builds' | 'buildsets') =>
      async (filter = {}) =>
        (await store[kind]({ tenant: 'main', limit: 2000, ...filter })).map(({ uuid }) => uuid);
    return { store, builds: uuids('builds'), buildsets: uuids('buildsets') };
  }

  async function holding(...records) {
    const address = await create();
    const connected = connect(address);
    await connected.store.append('stream', entriesOf(records));
    return { ...connected, address };
  }

  test('a build comes back as it was stored, after a restart too', async () => {
    const set = buildset('s', { result: 'MERGED', endedAtMs: 1_800_000_009_000 });
    const stored = build('b', {
      result: 'SUCCESS',
      artifacts: [{ name: 'a', metadata: { size: 1.5 } }],
      detail: 'é'.repeat(70_000),
    });
    const { address, store: first } = await holding(record(set, stored), { type: 'build-held', uuid: 'b' });
    await first.close();

    const { store } = connect(address);
    expect(await store.builds({ tenant: 'main', limit: 5 })).toEqual([
      { ...stored, id: 1, held: true, buildset: { ...set, id: 1 } },
    ]);
    expect([await store.positionIn('stream'), await store.positionIn('restored')]).toEqual([2, 0]);
  });

  test.each([
    ['in one batch', 3],
    ['one by one', 1],
  ])('what has ended stays so, whatever comes again or late %s', async (_how, size) => {
    const started = (uuid) => record(buildset(`s${uuid}`), build(uuid));
    const ended = (uuid) =>
      record(buildset(`s${uuid}`, { result: 'FAILURE' }), build(uuid, { result: 'FAILURE' }));
    const entries = entriesOf([started('a'), ended('a'), started('a'), ended('b'), started('b'), ended('b')]);

    const { store } = await holding();
    for (let at = 0; at < entries.length; at += size)
      await store.append('stream', entries.slice(at, at + size));

    const found = await store.builds({ tenant: 'main', limit: 5 });
    expect(found.map(({ uuid, result, buildset: set }) => [uuid, result, set.result])).toEqual([
      ['b', 'FAILURE', 'FAILURE'],
      ['a', 'FAILURE', 'FAILURE'],
    ]);
  });

  test('two nodes that write the same stream at once store each record once', async () => {
    const { address, store, builds } = await holding();
    const entries = entriesOf(
      Array.from({ length: 60 }, (_, n) => record(buildset(`s${n}`), build(`b${n}`))),
    );

    // Each node has a file of SQLite to itself, so there it is one that writes twice.
    const other = address.kind === 'sqlite' ? store : connect(address).store;
    const write = async (writer, size: number) => {
      for (let at = 0; at < entries.length; at += size)
        await writer.append('stream', entries.slice(at, at + size));
    };
    await Promise.all([write(store, 4), write(other, 7)]);

    expect(await builds()).toEqual(entries.map((_, n) => `b${59 - n}`));
  });

  test('a database that has lost records takes no later ones, so that the stream is read again', async () => {
    const { store, builds } = await holding(record(buildset('s1'), build('a')));
    const later = entriesOf([record(buildset('s3'), build('c'))], 3);

    await expect(store.append('stream', later, 2)).rejects.toThrow('gone back');
    expect([await builds(), await store.positionIn('stream')]).toEqual([['a'], 1]);
  });

  test('builds are filtered and paged', async () => {
    const tag = { project: 'org/lib', ref: 'refs/tags/1', label: 'tag', newCommit: 'abc' };
    const { builds } = await holding(
      record(buildset('s1'), build('a', { result: 'RETRY' }), build('b', { result: 'SUCCESS' })),
      record(
        buildset('s2', { pipeline: 'check', refs: [ref(2 ** 40, { branch: 'stable', patchset: 3 })] }),
        build('c', { job: 'Unit', voting: false, result: 'FAILURE' }),
      ),
      record(buildset('s3', { refs: [tag] }), build('d', { job: 'unit_py' }), build('e', { job: 'unit-py' })),
      record(buildset('s4', { tenant: 'other' }), build('f')),
      { type: 'build-held', uuid: 'c' },
    );

    for (const [filter, expected] of [
      [{}, 'edcba'],
      [{ tenant: 'other' }, 'f'],
      [{ tenant: '*' }, ''],
      [{ uuid: ['f'] }, ''],
      [{ job: ['unit'] }, 'ba'],
      [{ job: ['Unit', 'unit_py'] }, 'dc'],
      [{ job: ['unit_*'] }, 'd'],
      [{ job: ['U*', '*-py'] }, 'ec'],
      [{ project: ['*/lib'] }, 'ed'],
      [{ pipeline: ['check'] }, 'c'],
      [{ branch: ['stable'], change: [2 ** 40], patchset: [3] }, 'c'],
      [{ ref: ['refs/tags/1'], newrev: ['abc'] }, 'ed'],
      [{ event: ['event-s1'] }, 'ba'],
      [{ buildset: ['s2'] }, 'c'],
      [{ result: ['SUCCESS', 'FAILURE'] }, 'cb'],
      [{ excludedResult: ['SUCCESS'] }, 'edca'],
      [{ isComplete: false }, 'ed'],
      [{ isVoting: false }, 'c'],
      [{ isHeld: true }, 'c'],
      [{ isFinal: true }, 'edcb'],
      [{ isFinal: false }, 'a'],
      [{ skip: 1, limit: 2 }, 'dc'],
      [{ minId: 2, maxId: 3 }, 'cb'],
    ]) {
      expect((await builds(filter)).join(''), JSON.stringify(filter)).toBe(expected);
    }
  });

  test('a cycle is found by each of its changes, and is listed once', async () => {
    const refs = [ref(1), ref(2, { project: 'org/lib' }), ref(3, { project: 'org/lib' })];
    const { buildsets, builds } = await holding(
      record(buildset('cycle', { refs, result: 'MERGED' }), build('b', { ref: 2 })),
    );

    for (const filter of [{}, { change: [3] }, { project: ['org/lib'] }, { result: ['SUCCESS'] }])
      expect(await buildsets(filter), JSON.stringify(filter)).toEqual(['cycle']);
    expect(await buildsets({ project: ['org/app'], change: [3] })).toEqual([]);
    expect(await builds({ change: [3] })).toEqual(['b']);

    // It has one id, whichever of its changes a page is filtered by.
    expect(await buildsets({ change: [3], maxId: 1 })).toEqual(['cycle']);
    expect(await buildsets({ change: [3], minId: 2 })).toEqual([]);
  });

  test('any name is stored, and found by itself alone', async () => {
    const long = 'x'.repeat(300);
    const names = [
      "'; drop table sluice_builds; --",
      '100%',
      '100\\',
      'a\0b',
      'a?b',
      '\ud800',
      '🚀',
      '🚁',
      'e',
      'é',
      'e ',
      `${long}1`,
      `${long}2`,
      '🚀'.repeat(200),
    ];
    const { builds, store } = await holding(
      ...names.map((name, n) =>
        record(buildset(`s${n}`, { refs: [ref(n, { branch: name })] }), build(`b${n}`, { job: name })),
      ),
    );

    for (const [n, name] of names.entries()) expect(await builds({ job: [name] }), name).toEqual([`b${n}`]);
    expect((await store.builds({ tenant: 'main', limit: 50 })).map(({ job }) => job).reverse()).toEqual(
      names,
    );
  });

  test('pruning removes old buildsets with their builds, and nothing else', async () => {
    const many = Array.from({ length: 1200 }, (_, n) => build(`old${n}`));
    const { store, builds, buildsets } = await holding(
      record(buildset('old', { startedAtMs: 1000 }), ...many),
      record(buildset('new'), build('kept')),
    );
    expect(await builds()).toHaveLength(1201);

    while (await store.pruneSome(2000));
    await store.analyze();
    expect([await builds(), await buildsets()]).toEqual([['kept'], ['new']]);
  });

  test('tables of a newer format are refused, and left as they are', async () => {
    const { address } = await holding(record(buildset('s'), build('b')));
    const database = await openDatabase(address);
    onTestFinished(() => database.destroy());
    await sql`insert into sluice_migrations values ('999-later', '2099-01-01T00:00:00.000Z')`.execute(
      database,
    );

    await expect(connect(address).builds()).rejects.toThrow('newer format');
    expect(await database.selectFrom('sluice_builds').select('uuid').execute()).toEqual([{ uuid: 'b' }]);
  });
}
