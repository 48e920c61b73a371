/**
 * Format 2 tries work again by one policy, and knows which pipelines have been removed. All else that it adds is
 * optional.
 */
import type { ActorTables, Migration } from '../../runtime/migration.ts';

interface Format1Landing {
  readonly errors: number;
}

export const toFormat2: Migration = {
  to: 2,
  states: { pipeline: (tables) => markIfRemoved(dropErrorCounts(tables)) },
};

/** A merge that was failing starts its tries afresh. */
function dropErrorCounts(tables: ActorTables): ActorTables {
  const landings = [...(tables.landings ?? [])].map(([item, landing]) => {
    const { errors, ...rest } = landing as Format1Landing;
    return [item, rest] as const;
  });
  return { ...tables, landings: new Map(landings) };
}

/** Format 1 only took the projects away from a pipeline that was removed. */
function markIfRemoved(tables: ActorTables): ActorTables {
  const isRemoved = tables.settings !== undefined && tables.members === undefined;
  return isRemoved ? { ...tables, retired: new Map([['', true]]) } : tables;
}
