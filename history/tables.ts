/** The tables. What is searched for has a column, and the whole record lies beside it as JSON. */
import { createHash } from 'node:crypto';
import type { Kysely } from 'kysely';

import {
  zuulResult,
  type BuildRecord,
  type BuildsetRecord,
  type RefRecord,
} from '../model/builds/history.ts';

/** Three such columns and an id fit in one index of MySQL's. */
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
  /** When its buildset began. Pruning goes by it, so that a buildset and its builds go together. */
  time_ms: number;
  record: string;
}

export interface BuildRow extends SharedColumns {
  buildset: string;
  job: string;
  /** These two are 0 or 1. */
  voting: number;
  held: number;
}

/** A buildset has a row for each of its refs. */
export interface BuildsetRow extends SharedColumns {
  position: number;
}

export interface Tables {
  sluice_builds: BuildRow;
  sluice_buildsets: BuildsetRow;
  /** Has one row: how much of which stream the other tables hold. */
  sluice_position: { id: number; stream: string; sequence: number };
}

export type Database = Kysely<Tables>;

/** Any text, in a form that every database stores and indexes. Different texts give different keys. */
export function keyOf(text: string): string {
  // PostgreSQL refuses a NUL, and MySQL overlooks a space at the end.
  if (text.length <= KEY_LENGTH && !/[\0\p{Surrogate}]| $/u.test(text)) return text;

  const digest = createHash('sha256').update(text, 'utf16le').digest('hex');
  return `${text.slice(0, KEY_LENGTH - digest.length).replace(/[\0\p{Surrogate}]/gu, '?')}${digest}`;
}

export function buildsetRows(buildset: BuildsetRecord): Omit<BuildsetRow, 'id'>[] {
  const own = { uuid: buildset.uuid, result: zuulResult(buildset) ?? null, record: JSON.stringify(buildset) };
  return buildset.refs.map((ref, position) => ({ ...placeOf(buildset, ref), ...own, position }));
}

export function buildRow(buildset: BuildsetRecord, build: BuildRecord): Omit<BuildRow, 'id' | 'held'> {
  return {
    ...placeOf(buildset, buildset.refs[build.ref]),
    uuid: build.uuid,
    buildset: buildset.uuid,
    job: keyOf(build.job),
    voting: Number(build.voting),
    result: build.result ?? null,
    record: JSON.stringify(build),
  };
}

function placeOf({ tenant, pipeline, event, startedAtMs }: BuildsetRecord, ref: RefRecord | undefined) {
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
