/** Which queue a change or ref belongs in. */
import { projectKey, updatedBranch } from '../../model/change.ts';
import type { QueueSpec } from '../../model/pipeline.ts';
import { projectOf, type Subject } from '../../model/speculation.ts';
import type { Member } from './messages.ts';
import type { Pipeline } from './state.ts';

export interface Place {
  readonly key: string;
  readonly name: string;
}

export function memberOf({ members }: Pipeline, subject: Subject): Member | undefined {
  return members.get(projectKey(projectOf(subject)));
}

function branchOf(subject: Subject): string {
  return subject.kind === 'change'
    ? subject.change.branch
    : (updatedBranch(subject.update)?.branch ?? subject.update.ref);
}

export function queueSpecOf(pipeline: Pipeline, subject: Subject): QueueSpec | undefined {
  const member = memberOf(pipeline, subject);
  return member?.branchQueues?.find(([branch]) => branch === branchOf(subject))?.[1] ?? member?.queue;
}

/** An independent pipeline gives each item a queue of its own, and uses this only for its name. */
export function placeOf(pipeline: Pipeline, subject: Subject): Place {
  const project = projectOf(subject);
  const branch = branchOf(subject);

  if (pipeline.spec.manager === 'supercedent') {
    return {
      key: JSON.stringify(['ref', projectKey(project), branch]),
      name: `${project.project} ${branch}`,
    };
  }

  const shared = queueSpecOf(pipeline, subject);
  if (!shared) return { key: projectKey(project), name: project.project };
  if (!shared.perBranch) return { key: JSON.stringify([shared.name]), name: shared.name };
  return { key: JSON.stringify(['branch', shared.name, branch]), name: `${shared.name} ${branch}` };
}
