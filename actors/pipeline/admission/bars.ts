/**
 * A bar keeps one patchset out of a gate although it meets the requirements, since any passing status could otherwise
 * send it in. A person lifts it: with a new approval, with `/sluice merge`, or as an operator.
 */
import { changeKey, type Change } from '../../../model/change.ts';
import { itemTesting } from '../items.ts';
import type { Bar, PipelineState } from '../state.ts';
import type { Pipeline } from '../strategy.ts';

/** Past this many, a further change is not barred, with a line in the log. */
const MAX_BARS = 20_000;

export function barOf({ bars }: Pick<PipelineState, 'bars'>, change: Change): Bar | undefined {
  const bar = bars.get(changeKey(change));
  return bar?.change.patchset === change.patchset ? bar : undefined;
}

export function bar({ bars, context, spec }: Pipeline, what: Omit<Bar, 'sinceMs'>): void {
  const { change, event } = what;
  if (bars.size < MAX_BARS || bars.has(changeKey(change)))
    bars.set(changeKey(change), { ...what, sinceMs: context.nowMs });
  else context.log('warn', `${spec.name} keeps too many changes out to add ${change.label}.`, event);
}

export function lift(pipeline: Pipeline, change: Change): void {
  if (barOf(pipeline, change)) pipeline.bars.delete(changeKey(change));
}

/** Whoever approved a change before the site first looked did not expect it to merge by itself. */
export function holdBacklog(pipeline: Pipeline, change: Change, event: string): void {
  if (change.state !== 'open' || itemTesting(pipeline, change) || barOf(pipeline, change)) return;

  bar(pipeline, {
    change,
    event,
    cause: 'was approved before Sluice first looked at its project',
    isListed: true,
  });
  pipeline.context.log('info', `${change.label} ${flawOf(pipeline, change) ?? ''}.`, event, {
    change: change.label,
  });
}

/** Completes a sentence that begins with the change. */
export function flawOf(pipeline: Pipeline, change: Change): string | undefined {
  const cause = barOf(pipeline, change)?.cause;
  return cause && `${cause}, and waits for \`/sluice merge\` or a new approval`;
}

export function dropOutdatedBar({ bars }: Pipeline, change: Change): void {
  const known = bars.get(changeKey(change))?.change;
  if (known && (change.state !== 'open' || change.patchset > known.patchset)) bars.delete(changeKey(change));
}
