/** Words the findings of `sluice doctor` that all forges of pull requests share. */

export const APPLY = '"sluice init --apply" puts that right.';

export function unprotected(project: string, branch: string): string {
  return `The branch ${branch} of ${project} is not protected, so anyone who may write can push past the gate. ${APPLY}`;
}
