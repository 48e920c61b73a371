/** GitLab may keep counting an approval after a push. In Sluice an approval holds for one commit and branch. */
import type { JsonObject } from '../../model/values/json.ts';
import type { ChangeKey } from '../hosted/forge.ts';
import { requestPath, type GitlabClient } from './client.ts';
import { approvalRules, type ApprovalState } from './replies.ts';

interface Verdict {
  readonly isApproved: boolean;
  readonly obstacles: readonly JsonObject[];
}

const OUTDATED = { reason: 'its approvals were given to an earlier commit or another branch' };

export interface ApprovalQuestion {
  readonly name: ChangeKey;
  readonly given: ApprovalState;
  /** The ids of the users whose approval is of the present commit and branch. */
  readonly standing: ReadonlySet<string>;
  /** True if GitLab's merge status says that an approval is missing. */
  readonly lacksApproval: boolean;
}

export async function judgeApprovals(client: GitlabClient, question: ApprovalQuestion): Promise<Verdict> {
  const { given, standing, lacksApproval } = question;
  const [required, left] = [given.approvals_required ?? 0, given.approvals_left ?? 0];
  const hasStale = given.approved_by.length > standing.size;

  if (lacksApproval || left > 0) {
    // The gate's own approval counts as one, and must not complete a count that includes stale approvals.
    const isApproval = left <= 1 && !hasStale;
    return { isApproved: false, obstacles: [{ reason: 'it lacks a required approval', isApproval }] };
  }
  if (required > 0 && hasStale && (standing.size < required || !(await meetsEveryRule(client, question)))) {
    return { isApproved: false, obstacles: [OUTDATED] };
  }

  // If no approval is required, GitLab calls every request approved, even though nobody has looked at it.
  return { isApproved: standing.size > 0, obstacles: [] };
}

/** Each rule needs its own fresh approvals: an outsider's does not replace a code owner's stale one, for example. */
async function meetsEveryRule(client: GitlabClient, { name, standing }: ApprovalQuestion): Promise<boolean> {
  const read = () => client.get(`${requestPath(name)}/approval_state`, approvalRules);
  const { rules = [] } = (await client.optional.read(name.project, 'approval_state', read)) ?? {};

  const isMet = ({ approvals_required, approved_by }: (typeof rules)[number]) =>
    approved_by.filter(({ id }) => standing.has(String(id))).length >= approvals_required;

  // With no rules to go by, any of the stale approvals may be the one that GitLab counts.
  return rules.length > 0 && rules.every(isMet);
}
