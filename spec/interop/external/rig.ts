import { until } from '../../support/wait.ts';

/** The configuration of a site whose one job, `ci`, is external. */
export function externalJobs(project: string, external: string, more = ''): string[] {
  return [
    `- job: {name: ci, external: {${external}}, ${more}}`,
    `- project: {name: ${project}, queue: shared, gate: {jobs: [ci]}}`,
  ];
}

/** The branches under `sluice/` in a forge's own repository. */
export function branchesIn(repo: { git(...args: string[]): string }): { ref: string; commit: string }[] {
  const lines = repo.git('for-each-ref', '--format=%(refname:short) %(objectname)', 'refs/heads/sluice/');
  return lines
    .split('\n')
    .filter(Boolean)
    .map((line) => ({ ref: line.split(' ')[0]!, commit: line.split(' ')[1]! }));
}

/** Waits for the test branch of a change, other than those that are known. */
export function branchOf(repo, { project, number }, ...known: { ref: string }[]) {
  const isWanted = ({ ref }) => ref.includes(`.${number}.`) && !known.some((other) => other.ref === ref);
  return until(
    () => {
      const found = branchesIn(repo).find(isWanted);
      return found && { ...found, project };
    },
    60_000,
    50,
  );
}
