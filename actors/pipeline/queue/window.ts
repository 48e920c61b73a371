/**
 * A queue's window is the number of its items that are tested at once. It grows with each merge and shrinks with each
 * failure.
 */
import type { PipelineSpec } from '../../../model/pipeline.ts';
import type { PipelineState } from '../state.ts';
import type { Pipeline } from '../strategy.ts';

/** The ceiling of a window that has none of its own. */
const MAX_WINDOW = 100_000;

/** A window of zero has no limit. */
export function windowOf(
  { windows }: Pick<PipelineState, 'windows'>,
  spec: PipelineSpec,
  queue: string,
): number {
  if (spec.manager === 'independent') return 0;
  if (spec.manager !== 'dependent') return 1;
  return windows.get(queue) ?? spec.window.initial;
}

export function growWindow(pipeline: Pipeline, queue: string): void {
  const { increase, ceiling = MAX_WINDOW } = pipeline.spec.window;
  resize(pipeline, queue, (size) =>
    Math.min(ceiling, increase.type === 'linear' ? size + increase.factor : size * increase.factor),
  );
}

export function shrinkWindow(pipeline: Pipeline, queue: string): void {
  const { decrease, floor } = pipeline.spec.window;
  resize(pipeline, queue, (size) =>
    Math.min(
      size,
      Math.max(floor, decrease.type === 'linear' ? size - decrease.factor : size / decrease.factor),
    ),
  );
}

function resize(pipeline: Pipeline, queue: string, next: (size: number) => number): void {
  const { spec } = pipeline;
  if (spec.manager !== 'dependent' || spec.window.initial === 0) return;
  pipeline.windows.set(queue, Math.max(1, Math.floor(next(windowOf(pipeline, spec, queue)))));
}
