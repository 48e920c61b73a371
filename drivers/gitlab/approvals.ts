/** GitLab may let an approval outlive its commit, and count it. Here an approval names one commit. */
import type { JsonObject } from '../../model/values/json.ts';
import type { ChangeName } from '../hosted/forge.ts';
import { requestPath, type GitlabClient } from './client.ts';
import { approvalRules, type ApprovalState } from './replies.ts';

export interface Verdict {
  readonly isApproved: boolean;
  readonly obstacles: readonly JsonObject[];
}

const OUTDATED = { reason: 'its approvals were given to an earlier commit or another branch' };

export interface Question {
  readonly name: ChangeName;
  readonly given: ApprovalState;
  /** The ids of the users whose approval is of the present commit and branch. */
  readonly standing: ReadonlySet<string>;
  /** True if GitLab's merge status says that an approval is lacking. */
  readonly isWanting: boolean;
}

export async function judgeApprovals(client: GitlabClient, question: Question): Promise<Verdict> {
  const { given, standing, isWanting } = question;
  const [required, left] = [given.approvals_required ?? 0, given.approvals_left ?? 0];
  const hasStale = given.approved_by.length > standing.size;

  if (isWanting || left > 0) {
    // The gate's own approval is one, and must not complete a count that stale ones are part of.
    const isApproval = left <= 1 && !hasStale;
    return { isApproved: false, obstacles: [{ reason: 'it lacks a required approval', isApproval }] };
  }
  if (required > 0 && hasStale && !(await meetsEveryRule(client, question, required))) {
    return { isApproved: false, obstacles: [OUTDATED] };
  }

  // Where none is required GitLab calls every request approved, though nobody has looked at it.
  return { isApproved: standing.size > 0, obstacles: [] };
}

/** An approval from outside a rule, such as that of the code owners, does not stand in for a stale one from within. */
async function meetsEveryRule(
  client: GitlabClient,
  { name, standing }: Question,
  required: number,
): Promise<boolean> {
  if (standing.size < required) return false;

  const read = () => client.get(`${requestPath(name)}/approval_state`, approvalRules);
  const { rules = [] } = (await client.optional.read(name.project, 'approval_state', read)) ?? {};

  // With no rules to go by, any of the stale approvals may be the one that GitLab counts.
  return (
    rules.length > 0 &&
    rules.every(
      ({ approvals_required, approved_by }) =>
        approved_by.filter(({ id }) => standing.has(String(id))).length >= approvals_required,
    )
  );
}
