/** The migrations of the tables. Add a new migration at the end, and never edit an existing one. */
import { Migrator, sql, type CreateTableBuilder, type Migration } from 'kysely';

import { codeOf, messageOf, UserError } from '../model/faults/errors.ts';
import type { DatabaseAddress } from '../model/site/database.ts';
import type { Database } from './tables.ts';

type Kind = DatabaseAddress['kind'];

export async function migrate(database: Database, kind: Kind): Promise<void> {
  const migrations: Record<string, Migration> = {
    '001-builds': { up: (connection: Database) => createTables(connection, kind) },
  };

  const { error } = await new Migrator({
    db: database,
    provider: { getMigrations: () => Promise.resolve(migrations) },
    migrationTableName: 'sluice_migrations',
    migrationLockTableName: 'sluice_migration_lock',
  }).migrateToLatest();

  if (error === undefined) return;
  if (!/previously executed migration/.test(messageOf(error)))
    throw error instanceof Error ? error : new Error(messageOf(error));
  throw new UserError(
    'It has tables of a newer format than this release reads. Run the release that wrote them.',
  );
}

/** MySQL cannot roll back a new table, so every step must tolerate having been done by an interrupted run. */
async function createTables(database: Database, kind: Kind): Promise<void> {
  const KEY = 'varchar(250)';
  const table = (name: string): CreateTableBuilder<string, string> => {
    const builder = database.schema
      .createTable(name)
      .ifNotExists()
      .addColumn('id', kind === 'sqlite' ? 'integer' : 'bigint', (column) => column.primaryKey());
    return kind === 'mysql' ? builder.modifyEnd(sql`character set utf8mb4 collate utf8mb4_bin`) : builder;
  };
  const recordTable = (name: string) =>
    ['uuid', 'tenant', 'pipeline', 'event', 'project', 'branch', 'ref', 'newrev', 'result']
      .reduce((builder, column) => builder.addColumn(column, KEY), table(name))
      .addColumn('change', 'bigint')
      .addColumn('patchset', 'bigint')
      .addColumn('time_ms', 'bigint')
      .addColumn('record', kind === 'mysql' ? sql`longtext` : 'text');

  await recordTable('sluice_buildsets').addColumn('position', 'integer').execute();
  await recordTable('sluice_builds')
    .addColumn('buildset', KEY)
    .addColumn('job', KEY)
    .addColumn('voting', 'smallint')
    .addColumn('held', 'smallint')
    .execute();
  await table('sluice_position').addColumn('stream', KEY).addColumn('sequence', 'bigint').execute();

  const shared = ['uuid', 'event', 'time_ms', 'tenant id'].concat(
    ['pipeline', 'project', 'branch', 'change', 'ref', 'newrev', 'result'].map(
      (column) => `tenant ${column} id`,
    ),
  );
  const ofBuilds = [
    'buildset',
    'tenant job id',
    'tenant held id',
    'tenant project job id',
    'tenant job result id',
  ];
  for (const columns of shared) await createIndex(database, 'sluice_buildsets', columns.split(' '));
  for (const columns of [...shared, ...ofBuilds])
    await createIndex(database, 'sluice_builds', columns.split(' '));

  await database.deleteFrom('sluice_position').execute();
  await database.insertInto('sluice_position').values({ id: 1, stream: '', sequence: 0 }).execute();
}

async function createIndex(database: Database, table: string, columns: string[]): Promise<void> {
  try {
    await database.schema
      .createIndex([table, ...columns].join('_'))
      .on(table)
      .columns(columns)
      .execute();
  } catch (error) {
    if (codeOf(error) !== 'ER_DUP_KEYNAME') throw error;
  }
}
