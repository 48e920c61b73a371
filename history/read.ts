/** Finds builds and buildsets by the filters of the API. */
import { sql, type Expression, type SqlBool } from 'kysely';

import type {
  BuildFilter,
  BuildRecord,
  BuildsetFilter,
  BuildsetRecord,
  StoredBuild,
  StoredBuildset,
} from '../model/builds/history.ts';
import { keyOf, type BuildRow, type BuildsetRow, type Database } from './tables.ts';

type Condition = Expression<SqlBool> | undefined;
type Column = `${'found' | 'earlier'}.${keyof BuildRow | keyof BuildsetRow}`;

/** No dependency cycle has as many changes as this. */
const MAX_CYCLE_ROWS = 10_000;

export async function findBuilds(database: Database, filter: BuildFilter): Promise<StoredBuild[]> {
  const rows = await database
    .selectFrom('sluice_builds as found')
    .select(['id', 'held', 'buildset', 'record'])
    .where(allOf([...sharedConditions(filter, sql`found.id`), ...buildConditions(filter)]))
    .orderBy('id', 'desc')
    .limit(filter.limit)
    .offset(filter.skip ?? 0)
    .execute();
  if (rows.length === 0) return [];

  const parents = await database
    .selectFrom('sluice_buildsets')
    .select(['id', 'position', 'record'])
    .where('uuid', 'in', [...new Set(rows.map(({ buildset }) => buildset))])
    .execute();
  const buildsets = new Map(parents.map(storedBuildset).map((buildset) => [buildset.uuid, buildset]));

  return rows.flatMap(({ id, held, buildset: uuid, record }) => {
    const buildset = buildsets.get(uuid);
    return buildset ? [{ ...(JSON.parse(record) as BuildRecord), id, held: held === 1, buildset }] : [];
  });
}

export async function findBuildsets(database: Database, filter: BuildsetFilter): Promise<StoredBuildset[]> {
  // Several refs of a cycle may match, and only the first matching row stands for the buildset.
  const isFirst = sql<SqlBool>`(found.position = 0 or not exists (
    select 1 from sluice_buildsets as earlier
    where earlier.uuid = found.uuid and earlier.position < found.position and ${allOf(refConditions('earlier', filter))}
  ))`;

  const rows = await database
    .selectFrom('sluice_buildsets as found')
    .select(['id', 'position', 'record'])
    .where(allOf([...sharedConditions(filter, sql`found.id - found.position`), isFirst]))
    .orderBy('id', 'desc')
    .limit(filter.limit)
    .offset(filter.skip ?? 0)
    .execute();
  return rows.map(storedBuildset);
}

function storedBuildset(row: Pick<BuildsetRow, 'id' | 'position' | 'record'>): StoredBuildset {
  return { ...(JSON.parse(row.record) as BuildsetRecord), id: row.id - row.position };
}

/** `id` is the id that clients see. For a cycle, that is the id of its first row. */
function sharedConditions(filter: BuildsetFilter, id: Expression<number>): Condition[] {
  const { excludedResult, isComplete, minId, maxId } = filter;
  const excluded = oneOf('found.result', excludedResult);

  return [
    oneOf('found.tenant', [filter.tenant]),
    oneOf('found.uuid', filter.uuid),
    oneOf('found.event', filter.event),
    like('found.pipeline', filter.pipeline),
    ...refConditions('found', filter),
    oneOf('found.result', filter.result),
    excluded && sql<SqlBool>`(found.result is null or not ${excluded})`,
    either(isComplete, sql`found.result is not null`, sql`found.result is null`),
    minId === undefined ? undefined : sql<SqlBool>`found.id >= ${minId} and ${id} >= ${minId}`,
    // The looser bound on the plain column lets the database use its index.
    maxId === undefined
      ? undefined
      : sql<SqlBool>`found.id <= ${maxId + MAX_CYCLE_ROWS} and ${id} <= ${maxId}`,
  ];
}

function refConditions(table: 'found' | 'earlier', filter: BuildsetFilter): Condition[] {
  return [
    like(`${table}.project`, filter.project),
    like(`${table}.branch`, filter.branch),
    oneOf(`${table}.change`, filter.change),
    oneOf(`${table}.patchset`, filter.patchset),
    oneOf(`${table}.ref`, filter.ref),
    oneOf(`${table}.newrev`, filter.newrev),
  ];
}

function buildConditions({ buildset, job, isVoting, isHeld, isFinal }: BuildFilter): Condition[] {
  return [
    oneOf('found.buildset', buildset),
    like('found.job', job),
    either(isVoting, sql`found.voting = 1`, sql`found.voting = 0`),
    either(isHeld, sql`found.held = 1`, sql`found.held = 0`),
    either(isFinal, sql`(found.result is null or found.result <> 'RETRY')`, sql`found.result = 'RETRY'`),
  ];
}

function allOf(conditions: readonly Condition[]): Expression<SqlBool> {
  return sql`(${sql.join([sql`1 = 1`, ...conditions.filter(Boolean)], sql` and `)})`;
}

function either(isWanted: boolean | undefined, yes: Condition, no: Condition): Condition {
  if (isWanted === undefined) return undefined;
  return isWanted ? yes : no;
}

function oneOf(column: Column, values: readonly (string | number)[] | undefined): Condition {
  if (!values?.length) return undefined;
  const keys = values.map((value) => (typeof value === 'string' ? keyOf(value) : value));
  return sql`(${sql.ref(column)} in (${sql.join(keys)}))`;
}

function like(column: Column, patterns: readonly string[] | undefined): Condition {
  if (!patterns?.some((pattern) => pattern.includes('*'))) return oneOf(column, patterns);

  const tests = patterns
    .map((pattern) => keyOf(pattern).replace(/[!%_]/g, '!$&').replaceAll('*', '%'))
    .map((pattern) => sql`${sql.ref(column)} like ${pattern} escape '!'`);
  return sql`(${sql.join(tests, sql` or `)})`;
}
