/** Which queue a change or ref belongs in. */
import { projectKey } from '../../model/change.ts';
import type { QueueName } from '../../model/facts.ts';
import type { QueueSpec } from '../../model/pipeline.ts';
import { projectOf, targetOf, type Subject } from '../../model/speculation.ts';
import type { Member } from './messages.ts';
import type { Pipeline } from './state.ts';

export interface Place {
  readonly key: string;
  readonly name: string;
}

type Placing = Pick<Pipeline, 'members' | 'spec'>;

export function memberOf({ members }: Placing, subject: Subject): Member | undefined {
  return members.get(projectKey(projectOf(subject)));
}

function branchOf(subject: Subject): string {
  return targetOf(subject).branch ?? (subject.kind === 'ref' ? subject.update.ref : '');
}

export function queueSpecOf(pipeline: Placing, subject: Subject): QueueSpec | undefined {
  const member = memberOf(pipeline, subject);
  return member?.branchQueues?.find(([branch]) => branch === branchOf(subject))?.[1] ?? member?.queue;
}

/** An independent pipeline gives each item a queue of its own, and uses this only for its name. */
export function placeOf(pipeline: Placing, subject: Subject): Place {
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

/** As metrics name it. Only the queues of a dependent pipeline have names there. */
export function queueNameOf(pipeline: Placing, subject: Subject): QueueName {
  if (pipeline.spec.manager !== 'dependent') return {};

  const shared = queueSpecOf(pipeline, subject);
  const queue = shared?.name ?? projectOf(subject).project;
  return { queue, queueBranch: shared?.perBranch ? branchOf(subject) : undefined };
}
