/** The SQL tables. Each searchable field has a column, and the whole record is stored beside them as JSON. */
import { createHash } from 'node:crypto';
import type { Kysely } from 'kysely';

import {
  zuulResult,
  type BuildRecord,
  type BuildsetRecord,
  type RefRecord,
} from '../model/builds/history.ts';

/** The length of a text column. Three such columns and an id fit in one MySQL index. */
export const KEY_LENGTH = 250;

interface SharedColumns {
  id: number;
  uuid: string;
  tenant: string;
  pipeline: string;
  event: string;
  project: string;
  branch: string | null;
  change: number | null;
  patchset: number | null;
  ref: string;
  newrev: string | null;
  result: string | null;
  /** The time at which the buildset started. Pruning uses it, so that a buildset and its builds go together. */
  time_ms: number;
  record: string;
}

export interface BuildRow extends SharedColumns {
  buildset: string;
  job: string;
  /** Both `voting` and `held` are 0 or 1. */
  voting: number;
  held: number;
}

/** A buildset has a row for each of its refs. */
export interface BuildsetRow extends SharedColumns {
  position: number;
}

export interface HistoryTables {
  sluice_builds: BuildRow;
  sluice_buildsets: BuildsetRow;
  /** This table has one row, which says which stream the other tables index, and up to which sequence. */
  sluice_position: { id: number; stream: string; sequence: number };
}

export type Database = Kysely<HistoryTables>;

/** Converts any text to a key that every database can store and index. Different texts give different keys. */
export function keyOf(text: string): string {
  // PostgreSQL refuses a NUL, and MySQL ignores a trailing space.
  if (text.length <= KEY_LENGTH && !/[\0\p{Surrogate}]| $/u.test(text)) return text;

  const digest = createHash('sha256').update(text, 'utf16le').digest('hex');
  return `${text.slice(0, KEY_LENGTH - digest.length).replace(/[\0\p{Surrogate}]/gu, '?')}${digest}`;
}

export function buildsetRows(buildset: BuildsetRecord): Omit<BuildsetRow, 'id'>[] {
  const own = { uuid: buildset.uuid, result: zuulResult(buildset) ?? null, record: JSON.stringify(buildset) };
  return buildset.refs.map((ref, position) => ({ ...sharedColumnsOf(buildset, ref), ...own, position }));
}

export function buildRow(buildset: BuildsetRecord, build: BuildRecord): Omit<BuildRow, 'id' | 'held'> {
  return {
    ...sharedColumnsOf(buildset, buildset.refs[build.ref]),
    uuid: build.uuid,
    buildset: buildset.uuid,
    job: keyOf(build.job),
    voting: Number(build.voting),
    result: build.result ?? null,
    record: JSON.stringify(build),
  };
}

function sharedColumnsOf(buildset: BuildsetRecord, ref: RefRecord | undefined) {
  const { tenant, pipeline, event, startedAtMs } = buildset;
  return {
    tenant: keyOf(tenant),
    pipeline: keyOf(pipeline),
    event: keyOf(event),
    project: keyOf(ref?.project ?? ''),
    branch: ref?.branch === undefined ? null : keyOf(ref.branch),
    change: ref?.change ?? null,
    patchset: ref?.patchset ?? null,
    ref: keyOf(ref?.ref ?? ''),
    newrev: ref?.newCommit ?? null,
    time_ms: Math.round(startedAtMs),
  };
}
