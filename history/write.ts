/** Adds the stream's records to the tables exactly once, however many nodes are indexing at the same time. */
import type { HistoryRecord } from '../model/builds/history.ts';
import { buildRow, buildsetRows, type BuildRow, type BuildsetRow, type Database } from './tables.ts';

/** This keeps a statement under every database's limit on parameters. */
const ROWS_PER_STATEMENT = 500;

export interface StreamEntry {
  readonly sequence: number;
  /** The record is absent if it could not be decoded. */
  readonly record?: HistoryRecord;
}

type Table = 'sluice_builds' | 'sluice_buildsets';
type NewRow = Omit<BuildRow, 'id'> | Omit<BuildsetRow, 'id'>;

/** Gives the sequence of the stream's last entry that the tables hold. */
export async function positionIn(database: Database, stream: string): Promise<number> {
  const position = await database.selectFrom('sluice_position').selectAll().executeTakeFirstOrThrow();
  return position.stream === stream ? position.sequence : 0;
}

/** Stores the entries that the tables do not hold yet. `after` is the position from which the caller has read. */
export function append(
  database: Database,
  stream: string,
  entries: readonly StreamEntry[],
  after: number,
): Promise<void> {
  return database.transaction().execute(async (transaction) => {
    // This locks the row, so that writers take turns.
    await transaction.updateTable('sluice_position').set({ id: 1 }).execute();
    const position = await positionIn(transaction, stream);
    if (position < after) throw new Error('The database has gone back, as after a restore.');

    const fresh = entries.filter(({ sequence }) => sequence > position);
    const sequence = fresh.at(-1)?.sequence;
    if (sequence === undefined) return;

    const records = fresh.flatMap(({ record }) => record ?? []);
    await store(transaction, records);
    await transaction.updateTable('sluice_position').set({ stream, sequence }).execute();
  });
}

async function store(database: Database, records: readonly HistoryRecord[]): Promise<void> {
  const [buildsets, builds] = [new Map<string, NewRow[]>(), new Map<string, NewRow[]>()];

  for (const { buildset, builds: some } of records.filter((record) => record.type === 'builds')) {
    keepFirstResult(buildsets, buildset.uuid, buildsetRows(buildset));
    for (const build of some)
      keepFirstResult(builds, build.uuid, [{ ...buildRow(buildset, build), held: 0 }]);
  }
  await upsert(database, 'sluice_buildsets', buildsets);
  await upsert(database, 'sluice_builds', builds);

  for (const { uuid } of records.filter((record) => record.type === 'build-held'))
    await database.updateTable('sluice_builds').set({ held: 1 }).where('uuid', '=', uuid).execute();
}

/** Keeps the first version of a record that has a result. A result is final, so records may arrive in any order. */
function keepFirstResult(byUuid: Map<string, NewRow[]>, uuid: string, rows: NewRow[]): void {
  if (!byUuid.get(uuid)?.[0]?.result) byUuid.set(uuid, rows);
}

async function upsert(database: Database, table: Table, byUuid: Map<string, NewRow[]>): Promise<void> {
  for (const uuids of chunksOf([...byUuid.keys()])) {
    const known = database.selectFrom(table).select(['uuid', 'result']).where('uuid', 'in', uuids);

    for (const { uuid, result: before } of await known.execute()) {
      const { result, record } = byUuid.get(uuid)?.[0] ?? {};
      byUuid.delete(uuid);
      if (result && !before)
        await database.updateTable(table).set({ result, record }).where('uuid', '=', uuid).execute();
    }
  }
  await insert(database, table, [...byUuid.values()].flat());
}

async function insert(database: Database, table: Table, rows: readonly NewRow[]): Promise<void> {
  if (rows.length === 0) return;

  const newest = database.selectFrom(table).select('id').orderBy('id', 'desc').limit(1);
  const last = await newest.executeTakeFirst();
  const numbered = rows.map((row, index) => ({ ...row, id: (last?.id ?? 0) + index + 1 }));
  for (const chunk of chunksOf(numbered)) await database.insertInto(table).values(chunk).execute();
}

function chunksOf<Value>(values: readonly Value[]): Value[][] {
  return Array.from({ length: Math.ceil(values.length / ROWS_PER_STATEMENT) }, (_, index) =>
    values.slice(index * ROWS_PER_STATEMENT, (index + 1) * ROWS_PER_STATEMENT),
  );
}

/** Deletes one batch of rows that started before the given time. Returns true if there may be more. */
export async function pruneSome(database: Database, beforeMs: number): Promise<boolean> {
  for (const table of ['sluice_builds', 'sluice_buildsets'] as const) {
    const old = database.selectFrom(table).select('id').where('time_ms', '<', beforeMs);
    const ids = (await old.limit(ROWS_PER_STATEMENT).execute()).map(({ id }) => id);
    if (ids.length === 0) continue;

    await database.deleteFrom(table).where('id', 'in', ids).execute();
    return true;
  }
  return false;
}
