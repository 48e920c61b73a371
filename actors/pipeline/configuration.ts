/** Applies a new layout while queues run. Items keep their places and their builds, and new buildsets use it. */
import { isDeepStrictEqual } from 'node:util';
import { projectKey } from '../../model/change.ts';
import { projectOf } from '../../model/speculation.ts';
import { enable } from './commands.ts';
import type { Configure, PipelineConfiguration } from './messages.ts';
import { dequeue } from './queue/departure.ts';
import type { Pipeline } from './strategy.ts';

const REMOVED = { isRemoved: true };

export function reconfigure(
  pipeline: Pipeline,
  { members, removed }: Configure,
  before?: PipelineConfiguration,
): void {
  const { spec } = pipeline;

  for (const member of members) pipeline.projects.set(projectKey(member), member);
  if (removed.length > 0) removeProjects(pipeline, new Set(removed.map(projectKey)));

  if (!isDeepStrictEqual(spec.window, before?.spec.window)) clear(pipeline.windows);
  if (!isDeepStrictEqual(spec, before?.spec)) enable(pipeline);
  pipeline.strategy.onEvent(pipeline, { type: 'configured', before });
}

function removeProjects(pipeline: Pipeline, keys: ReadonlySet<string>): void {
  for (const item of pipeline.items.values()) {
    const gone = [...item.carried, ...item.subjects.map(projectOf)].find((project) =>
      keys.has(projectKey(project)),
    );
    if (gone) dequeue(pipeline, item, `${gone.project} was removed from the tenant.`, REMOVED);
  }

  for (const key of keys) pipeline.projects.delete(key);
  for (const [key, branch] of pipeline.unread.entries())
    if (keys.has(projectKey(branch))) pipeline.unread.delete(key);
  for (const [key, { change }] of pipeline.bars.entries())
    if (keys.has(projectKey(change))) pipeline.bars.delete(key);
}

/** Empties a pipeline that has been removed. Its settings stay, for the merges and reports that are under way. */
export function retire(pipeline: Pipeline): void {
  pipeline.retired.set(true);
  for (const item of pipeline.items.values())
    dequeue(pipeline, item, `${pipeline.spec.name} was removed.`, REMOVED);

  for (const table of [pipeline.projects, pipeline.windows, pipeline.unread, pipeline.bars, pipeline.wishes])
    clear(table);
  pipeline.paused.set(false);
  enable(pipeline);
}

function clear(table: { entries(): [string, unknown][]; delete(key: string): void }): void {
  for (const [key] of table.entries()) table.delete(key);
}
