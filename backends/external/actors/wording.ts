/** Tells people what an external job waits for, and what to do if its CI does not answer. */
import type { ExternalProgress } from '../../../model/builds/external.ts';
import { TEST_BRANCH_PREFIX } from '../../../model/builds/test-branch.ts';
import { formatDuration } from '../../../model/values/duration.ts';
import type { Evidence } from './statuses.ts';

const MAX_STATUSES_NAMED = 20;

/** Completes "It waits for". */
export function describeWait({ statuses, branch, commit }: ExternalProgress): string | undefined {
  const awaited = statuses.filter(({ state = 'pending' }) => state === 'pending');
  if (awaited.length === 0) return undefined;
  return `${namesOf(awaited)} on ${branch === undefined ? shortened(commit) : `the branch ${branch}`}`;
}

export function describeSilence(evidence: Evidence, silentMs: number): string {
  return explainAbsence(evidence, ` in ${formatDuration(silentMs)}`);
}

export function describeTimeout(evidence: Evidence): string {
  const { named } = evidence;
  const pending = named.filter(({ status }) => status?.state === 'pending');

  const sentences = [
    pending.length > 0 && `The CI has not finished ${namesOf(pending)}.`,
    named.some(({ status }) => !status) && explainAbsence(evidence, ''),
  ];
  return sentences.filter(Boolean).join(' ');
}

function explainAbsence(evidence: Evidence, during: string): string {
  const { project, commit, branch, named } = evidence;
  const missing = named.filter(({ status }) => !status);

  const where =
    branch === undefined
      ? `This pipeline pushes no branch, and reads the statuses of ${shortened(commit)} as it is.`
      : `Sluice has pushed ${shortened(commit)} to the branch ${branch} of ${project}.`;
  const remedy =
    branch === undefined
      ? 'Check that the CI builds this commit'
      : `Add the branches \`${TEST_BRANCH_PREFIX}*\` to the CI's triggers`;

  return [
    `No CI has posted ${namesOf(missing)}${during}.`,
    where,
    describeSeen(evidence),
    `${remedy}, and see that the job's \`statuses\` are the names that the CI posts.`,
  ].join(' ');
}

function describeSeen({ named, others }: Evidence): string {
  const seen = [
    ...named.flatMap(({ name, status }) => (status ? `"${name}" (${status.state})` : [])),
    ...others.map(({ status: { name, state, by }, flaw }) => {
      const note = { old: ', of another run', poster: `, by ${by}, whom \`posted-by\` lacks`, name: '' }[
        flaw
      ];
      return `"${name}" (${state}${note})`;
    }),
  ];
  if (seen.length === 0) return 'That commit has no status from any CI.';

  const more = seen.length > MAX_STATUSES_NAMED ? `, and ${seen.length - MAX_STATUSES_NAMED} more` : '';
  return `That commit has ${seen.slice(0, MAX_STATUSES_NAMED).join(', ')}${more}.`;
}

function namesOf(statuses: readonly { readonly name: string }[]): string {
  return `the status${statuses.length > 1 ? 'es' : ''} ${statuses.map(({ name }) => `"${name}"`).join(', ')}`;
}

function shortened(commit: string): string {
  return commit.slice(0, 10);
}
