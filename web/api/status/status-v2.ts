/** The status as Zuul v2 gave it, where an item is one change and is known by that change's id. */
import { z } from 'zod';

import { listOf, numberOrNull, textOrNull } from '../shapes/fields.ts';
import { itemShape, jobShape, type ItemJson, type StatusJson } from '../shapes/status.ts';

const v2ItemShape = itemShape.extend({
  project: textOrNull,
  url: textOrNull,
  owner: z.object({ name: z.string() }).nullable(),
  zuul_ref: textOrNull,
  jobs: z.array(jobShape.extend({ launch_time: numberOrNull })),
});

const eventQueue = z.object({ length: z.number() });

export const v2StatusShape = z.object({
  zuul_version: z.string(),
  trigger_event_queue: eventQueue,
  result_event_queue: eventQueue,
  pipelines: listOf({
    name: z.string(),
    description: z.string(),
    change_queues: listOf({ name: z.string(), window: z.number(), heads: z.array(z.array(v2ItemShape)) }),
  }),
});

export function v2StatusJson(status: StatusJson): z.output<typeof v2StatusShape> {
  return {
    zuul_version: status.zuul_version,
    // Sluice has no such queues, but old status pages fail without these fields.
    trigger_event_queue: { length: 0 },
    result_event_queue: { length: 0 },
    pipelines: status.pipelines.map(({ name, description, change_queues: queues }) => ({
      name,
      description,
      change_queues: queues.map((queue) => ({ ...queue, heads: queue.heads.map(v2Head) })),
    })),
  };
}

function v2Head(items: readonly ItemJson[]): z.output<typeof v2ItemShape>[] {
  const changeIds = new Map(items.map(({ id, refs }) => [id, refs[0]?.id]));
  const changeId = (id: string): string => changeIds.get(id) ?? id;

  return items.map((item) => {
    const { project = null, url = null, owner } = item.refs[0] ?? {};
    return {
      ...item,
      id: changeId(item.id),
      item_ahead: item.item_ahead && changeId(item.item_ahead),
      items_behind: item.items_behind.map(changeId),
      project,
      url,
      owner: owner ? { name: owner } : null,
      zuul_ref: item.buildset && `Z${item.buildset}`,
      jobs: item.jobs.map((job) => ({ ...job, launch_time: job.start_time })),
    };
  });
}
