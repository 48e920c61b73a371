/** Autohold keeps the nodes of a failed build, so that the operator who asked for that can examine them. */
import { matches } from '../../config/regex/index.ts';
import { selects } from '../../model/command.ts';
import { MAX_HOLDS, type Hold } from '../../model/node.ts';
import { projectOf } from '../../model/speculation.ts';
import { HISTORY } from '../addresses.ts';
import type { FailedBuild } from './messages.ts';
import { nodesOf, type Pool } from './state.ts';

export function addHold({ holds }: Pool, hold: Hold): void {
  if (holds.size < MAX_HOLDS) holds.set(hold.id, { ...hold, used: 0 });
}

export function deleteHold({ holds, nodes, context }: Pool, id: string): void {
  holds.delete(id);
  for (const node of nodes.values()) {
    if (node.hold === id) context.setTimer(node.id, 0, { type: 'delete-due', id: node.id });
  }
}

export function holdNodes(pool: Pool, build: string, failure: FailedBuild): void {
  const { holds, context } = pool;
  const nodes = nodesOf(pool, build).filter(({ machine }) => machine?.access.type === 'ssh');
  const hold = holds
    .values()
    .find((hold) => hold.used < hold.count && hold.tenant === nodes[0]?.tenant && appliesTo(hold, failure));
  if (!hold) return;

  const { uuid } = failure;
  holds.set(hold.id, { ...hold, used: hold.used + 1 });
  if (uuid !== undefined) context.publish(HISTORY, { type: 'build-held', uuid });

  const sinceMs = context.nowMs;
  for (const node of nodes) {
    const { id } = node;
    pool.nodes.set(id, { ...node, state: 'held', sinceMs, build: undefined, hold: hold.id, heldBuild: uuid });
    if (hold.keepSeconds > 0) context.setTimer(id, hold.keepSeconds * 1000, { type: 'delete-due', id });
  }
}

/** Removes a hold that has caught all the builds it asked for, once their nodes have expired. */
export function dropSpentHold({ holds, nodes }: Pool, id: string): void {
  const hold = holds.get(id);
  if (hold && hold.used >= hold.count && !nodes.values().some((node) => node.hold === id)) holds.delete(id);
}

function appliesTo({ project, job, change, ref }: Hold, failure: FailedBuild): boolean {
  const { subject } = failure;
  if (job !== failure.job || project !== projectOf(subject).project) return false;
  if (change !== undefined) return subject.kind === 'change' && selects({ project, change }, subject.change);

  const tested = subject.kind === 'change' ? subject.change.ref : subject.update.ref;
  return ref === undefined || matches({ regex: ref, negate: false }, tested);
}
