/**
 * The `ZUUL_*` variables that Zuul v2 gave a job. Scripts and Gearman workers both get these, and a few of their own.
 */
import { projectOf } from '../speculation.ts';
import type { RunAttempt } from '../work/executor.ts';

export const SHORT_ID_LENGTH = 7;

/** Linux refuses a variable of 128 KiB. The nearest changes are the ones that are kept. */
const MAX_CHANGE_IDS = 5000;

/** The ref that `ZUUL_REF` names for a change. It exists in each project where the branch is speculative. */
export function speculativeRef(id: string, branch: string): string {
  return `refs/zuul/${branch}/Z${id}`;
}

/** `refId` is the id in the name of the speculative refs that the job can fetch. */
export function zuulParameters(
  { attempt, voting, context }: Pick<RunAttempt, 'attempt' | 'voting' | 'context'>,
  refId: string,
): Record<string, string> {
  const { subject, pipeline, ahead } = context;
  const common = {
    ZUUL_UUID: attempt,
    ZUUL_PROJECT: projectOf(subject).project,
    ZUUL_PIPELINE: pipeline,
    ZUUL_VOTING: voting ? '1' : '0',
  };

  if (subject.kind === 'ref') {
    const { ref, oldCommit, newCommit } = subject.update;
    return {
      ...common,
      ZUUL_REF: ref,
      ZUUL_OLDREV: oldCommit,
      ZUUL_NEWREV: newCommit,
      ZUUL_SHORT_OLDREV: oldCommit.slice(0, SHORT_ID_LENGTH),
      ZUUL_SHORT_NEWREV: newCommit.slice(0, SHORT_ID_LENGTH),
    };
  }

  const { change } = subject;
  const changes = [...ahead, change].slice(-MAX_CHANGE_IDS);
  return {
    ...common,
    ZUUL_REF: speculativeRef(refId, change.branch),
    ZUUL_BRANCH: change.branch,
    ZUUL_CHANGE: String(change.number),
    ZUUL_PATCHSET: String(change.patchset),
    ZUUL_CHANGE_IDS: changes.map(({ number, patchset }) => `${number},${patchset}`).join(' '),
  };
}
