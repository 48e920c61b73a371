/** Adds the stream's records to the tables, once each, however many nodes do so at the same time. */
import type { HistoryRecord } from '../model/builds/history.ts';
import { buildRow, buildsetRows, type BuildRow, type BuildsetRow, type Database } from './tables.ts';

/** Keeps a statement under every database's limit of parameters. */
const ROWS_A_STATEMENT = 500;

export interface Entry {
  readonly sequence: number;
  /** Absent if it could not be read. */
  readonly record?: HistoryRecord;
}

type Table = 'sluice_builds' | 'sluice_buildsets';
type NewRow = Omit<BuildRow, 'id'> | Omit<BuildsetRow, 'id'>;

/** The sequence of the last entry of that stream that the tables hold. */
export async function positionIn(database: Database, stream: string): Promise<number> {
  const position = await database.selectFrom('sluice_position').selectAll().executeTakeFirstOrThrow();
  return position.stream === stream ? position.sequence : 0;
}

/** `after` is the position that the caller has read the stream from. */
export function append(
  database: Database,
  stream: string,
  entries: readonly Entry[],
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

    await store(
      transaction,
      fresh.flatMap(({ record }) => record ?? []),
    );
    await transaction.updateTable('sluice_position').set({ stream, sequence }).execute();
  });
}

async function store(database: Database, records: readonly HistoryRecord[]): Promise<void> {
  const [buildsets, builds] = [new Map<string, NewRow[]>(), new Map<string, NewRow[]>()];

  for (const { buildset, builds: some } of records.filter((record) => record.type === 'builds')) {
    keepFirstEnding(buildsets, buildset.uuid, buildsetRows(buildset));
    for (const build of some)
      keepFirstEnding(builds, build.uuid, [{ ...buildRow(buildset, build), held: 0 }]);
  }
  await merge(database, 'sluice_buildsets', buildsets);
  await merge(database, 'sluice_builds', builds);

  for (const { uuid } of records.filter((record) => record.type === 'build-held'))
    await database.updateTable('sluice_builds').set({ held: 1 }).where('uuid', '=', uuid).execute();
}

/** What has ended never changes, so records may come in any order. */
function keepFirstEnding(byUuid: Map<string, NewRow[]>, uuid: string, rows: NewRow[]): void {
  if (!byUuid.get(uuid)?.[0]?.result) byUuid.set(uuid, rows);
}

async function merge(database: Database, table: Table, byUuid: Map<string, NewRow[]>): Promise<void> {
  for (const uuids of chunksOf([...byUuid.keys()])) {
    const known = await database
      .selectFrom(table)
      .select(['uuid', 'result'])
      .where('uuid', 'in', uuids)
      .execute();

    for (const { uuid, result: before } of known) {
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

  const last = await database
    .selectFrom(table)
    .select('id')
    .orderBy('id', 'desc')
    .limit(1)
    .executeTakeFirst();
  const numbered = rows.map((row, index) => ({ ...row, id: (last?.id ?? 0) + index + 1 }));
  for (const chunk of chunksOf(numbered)) await database.insertInto(table).values(chunk).execute();
}

function chunksOf<Value>(values: readonly Value[]): Value[][] {
  return Array.from({ length: Math.ceil(values.length / ROWS_A_STATEMENT) }, (_, index) =>
    values.slice(index * ROWS_A_STATEMENT, (index + 1) * ROWS_A_STATEMENT),
  );
}

/** Removes some of what began before that time, and says whether there may be more. */
export async function pruneSome(database: Database, beforeMs: number): Promise<boolean> {
  for (const table of ['sluice_builds', 'sluice_buildsets'] as const) {
    const old = await database
      .selectFrom(table)
      .select('id')
      .where('time_ms', '<', beforeMs)
      .limit(ROWS_A_STATEMENT)
      .execute();
    if (old.length === 0) continue;

    await database
      .deleteFrom(table)
      .where(
        'id',
        'in',
        old.map(({ id }) => id),
      )
      .execute();
    return true;
  }
  return false;
}
