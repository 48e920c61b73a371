import type { Change } from '../../../model/change.ts';
import { commentsOn } from '../../../model/pipeline.ts';
import { tenantAt } from '../../addresses.ts';
import { rowOf } from '../state.ts';
import type { Pipeline } from '../strategy.ts';

/**
 * Has a comment of its own posted, if the pipeline comments on failures there. The marker is the item's, so the author
 * is told once, however often the item is reset.
 */
export function warnAuthor(pipeline: Pipeline, id: string, warning: { change: Change; text: string }): void {
  const { spec, tenant, items, context } = pipeline;
  const { change } = warning;
  if (!commentsOn(spec).includes(change.connection)) return;

  const { event } = rowOf(items, id);
  const text = `[${spec.name}] ${warning.text}`;
  context.send(
    tenantAt(tenant),
    { type: 'tell-author', change, event, text, marker: `${id}-warning` },
    event,
  );
}
