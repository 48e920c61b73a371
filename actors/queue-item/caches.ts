/** What a build of the gate saves in its caches serves no other build until its buildset has landed. */
import { executorQueue } from '../addresses.ts';
import type { TestedItem } from './state.ts';

/** Call this when a buildset ends. A batch's builds belong to its last item, which lands after all the others. */
export function settleCaches({ progress, context }: TestedItem, hasMerged: boolean): void {
  for (const [, { pendingCaches, result }] of progress.entries()) {
    if (!pendingCaches) continue;

    const { node, attempt } = pendingCaches;
    const hasLanded = hasMerged && result === 'SUCCESS';
    context.request(executorQueue(node), { type: 'settle-caches', attempt, hasLanded });
  }
}
