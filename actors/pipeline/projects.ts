/** Finds the project of a change or ref, and the queue that it belongs in. */
import { projectKey } from '../../model/change.ts';
import type { QueueName } from '../../model/facts.ts';
import type { QueueSpec } from '../../model/pipeline.ts';
import { projectOf, targetOf, type Subject } from '../../model/speculation.ts';
import type { PipelineProject } from './messages.ts';
import type { Queue } from './state.ts';
import type { Pipeline } from './strategy.ts';

type Placing = Pick<Pipeline, 'projects' | 'spec'>;

export function projectFor({ projects }: Placing, subject: Subject): PipelineProject | undefined {
  return projects.get(projectKey(projectOf(subject)));
}

function branchOf(subject: Subject): string {
  return targetOf(subject).branch ?? (subject.kind === 'ref' ? subject.update.ref : '');
}

export function queueSpecOf(pipeline: Placing, subject: Subject): QueueSpec | undefined {
  const member = projectFor(pipeline, subject);
  return member?.branchQueues?.find(([branch]) => branch === branchOf(subject))?.[1] ?? member?.queue;
}

/** An independent pipeline gives each item a queue of its own, and uses this only for its name. */
export function queueFor(pipeline: Placing, subject: Subject): Pick<Queue, 'key' | 'name'> {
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

/** The queue's name in metrics. Only the queues of a dependent pipeline have one. */
export function metricNameOf(pipeline: Placing, subject: Subject): QueueName {
  if (pipeline.spec.manager !== 'dependent') return {};

  const shared = queueSpecOf(pipeline, subject);
  const queue = shared?.name ?? projectOf(subject).project;
  return { queue, queueBranch: shared?.perBranch ? branchOf(subject) : undefined };
}
