/** A new layout while queues run. Items keep their places and their builds; new tests use the new layout. */
import { isDeepStrictEqual } from 'node:util';
import { projectKey } from '../../model/change.ts';
import { projectOf } from '../../model/speculation.ts';
import { enable } from './commands.ts';
import { dequeue } from './departure.ts';
import { reviewFreezes } from './freezes.ts';
import type { Configure, Settings } from './messages.ts';
import type { Pipeline } from './state.ts';

const REMOVED = { isRemoved: true };

export function reconfigure(pipeline: Pipeline, { members, removed }: Configure, before?: Settings): void {
  const { spec } = pipeline;

  for (const member of members) pipeline.members.set(projectKey(member), member);
  if (removed.length > 0) removeProjects(pipeline, new Set(removed.map(projectKey)));

  if (!isDeepStrictEqual(spec.window, before?.spec.window)) clear(pipeline.windows);
  if (!isDeepStrictEqual(spec, before?.spec)) enable(pipeline);
  if (!isDeepStrictEqual(spec.freezes, before?.spec.freezes)) reviewFreezes(pipeline);
}

function removeProjects(pipeline: Pipeline, keys: ReadonlySet<string>): void {
  for (const entry of pipeline.entries.values()) {
    const gone = [...entry.carried, ...entry.subjects.map(projectOf)].find((project) =>
      keys.has(projectKey(project)),
    );
    if (gone) dequeue(pipeline, entry, `${gone.project} was removed from the tenant.`, REMOVED);
  }

  for (const key of keys) pipeline.members.delete(key);
  for (const [key, branch] of pipeline.unread.entries())
    if (keys.has(projectKey(branch))) pipeline.unread.delete(key);
}

/** Its settings stay, for the merges and reports that are still under way. */
export function retire(pipeline: Pipeline): void {
  for (const entry of pipeline.entries.values())
    dequeue(pipeline, entry, `${pipeline.spec.name} was removed.`, REMOVED);

  for (const table of [pipeline.members, pipeline.windows, pipeline.unread]) clear(table);
  pipeline.paused.set(false);
  enable(pipeline);
}

function clear(table: { entries(): [string, unknown][]; delete(key: string): void }): void {
  for (const [key] of table.entries()) table.delete(key);
}
