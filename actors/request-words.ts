/** Puts a request, or any other message, into the words in which the status shows that it is held up. */
import type { ProjectId } from '../model/change.ts';
import type { Wait } from '../model/faults/wait.ts';
import { labelOf, projectOf } from '../model/speculation.ts';
import type { FreezerRequest } from '../model/work/freezer.ts';
import type { MergerRequest } from '../model/work/merger.ts';
import type { SourceRequest } from '../model/work/source.ts';
import { kindOf, namesOf, type Message } from '../runtime/address.ts';

type Description = Pick<Wait, 'what' | 'connection' | 'project'>;

export function describeRequest({ to, message }: { to: string; message: Message }): Description {
  const isForWorker = ['source', 'merger', 'freezer'].includes(kindOf(to));
  const described = isForWorker && inWords(to, message as SourceRequest | MergerRequest | FreezerRequest);
  return described || { what: `The message "${message.type}" to the ${kindOf(to)}` };
}

function inWords(
  queue: string,
  request: SourceRequest | MergerRequest | FreezerRequest,
): Description | undefined {
  const about = (what: string, { connection, project }: ProjectId): Description => ({
    what,
    connection,
    project,
  });

  switch (request.type) {
    case 'poll':
      return { what: `Reading the events of ${namesOf(queue).join()}` };
    case 'read-change':
      return about(
        `Reading the change ${request.change.number} of ${request.change.project}`,
        request.change,
      );
    case 'read-tip':
      return about(
        `Reading the branch ${request.branch.branch} of ${request.branch.project}`,
        request.branch,
      );
    case 'report':
      return about(`Reporting on ${labelOf(request.subject)}`, projectOf(request.subject));
    case 'read-statuses':
      return about(
        `Reading the statuses of ${request.commit} in ${request.project.project}`,
        request.project,
      );
    case 'push-branch':
      return about(
        `Pushing the branch ${request.branch.branch} to ${request.branch.project}`,
        request.branch,
      );
    case 'delete-branches':
      return about(`Deleting test branches of ${request.project.project}`, request.project);
    case 'speculate':
      return about(`Merging ${request.change.label} for its test`, request.change);
    case 'freeze':
      return about(`Finding the jobs of ${labelOf(request.subject)}`, projectOf(request.subject));
    default:
      return undefined;
  }
}
