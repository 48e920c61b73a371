/** When the stand-in refuses to merge. As with GitHub's default, an approval outlives its commit. */
import type { GithubState, Pull } from './state.ts';

export function protectionOf(forge: GithubState, { project, branch }: { project: string; branch: string }) {
  return forge.protections.get(`${project} ${branch}`);
}

export function reviewDecision(forge: GithubState, pull: Pull): string | null {
  const { approvals = 0, owners } = protectionOf(forge, pull) ?? {};
  const counted = pull.reviews.filter(
    ({ user, state }) =>
      (forge.permissions[user] || user.startsWith('sluice') || user.endsWith('[bot]')) &&
      state !== 'COMMENTED',
  );
  const byUser = new Map(counted.map(({ user, state }) => [user, state]));
  const states = [...byUser.values()];

  if (approvals === 0) return null;
  if (states.includes('CHANGES_REQUESTED')) return 'CHANGES_REQUESTED';
  if (owners?.every((user) => byUser.get(user) !== 'APPROVED')) return 'REVIEW_REQUIRED';
  return states.filter((state) => state === 'APPROVED').length >= approvals ? 'APPROVED' : 'REVIEW_REQUIRED';
}

export function whyUnmergeable(forge: GithubState, pull: Pull, method: string): string | undefined {
  const { checks = [], locked, methods = forge.methods } = protectionOf(forge, pull) ?? {};
  const stateOf = (name: string) =>
    forge.statuses.findLast(({ commit, context }) => commit === pull.commit && context === name)?.state ??
    forge.checks.findLast((check) => check.commit === pull.commit && check.name === name)?.conclusion;
  const unmet = checks.find((name) => stateOf(name) !== 'success');

  if (pull.state !== 'open') return 'Pull Request is not mergeable';
  if (pull.draft) return 'Pull Request is still a draft';
  if (!forge.methods.includes(method) || !methods.includes(method))
    return `The method ${method} is not allowed on this repository.`;
  if (locked) return "You're not authorized to push to this branch.";
  if (unmet) return `Required status check "${unmet}" is failing.`;
  if ((reviewDecision(forge, pull) ?? 'APPROVED') !== 'APPROVED')
    return 'At least 1 approving review is required by reviewers with write access.';
  return undefined;
}
