import type { Change } from '../../model/change.ts';
import type { Report } from '../../model/work/source.ts';
import type { ReportStep } from '../remote/report-steps.ts';
import { ignoring } from '../remote/requests/errors.ts';
import { CLOCK_SLACK_MS, isMarked, markedComment } from '../remote/text.ts';
import { requestPath, type GitlabClient } from './client.ts';
import type { GitlabReport } from './dialect.ts';
import { account, note, type Note } from './replies.ts';

const MAX_NOTE_LENGTH = 250_000;

export function stepsOf(client: GitlabClient, report: Report): ReportStep[] {
  if (report.subject.kind !== 'change') return [];

  const { change } = report.subject;
  const { comment = true, approval, label = [], unlabel = [] } = report.options as GitlabReport;
  const labels = { add_labels: label.join(), remove_labels: unlabel.join() };

  return [
    comment && (() => postComment(client, change, report)),
    label.length + unlabel.length > 0 && (() => client.write('PUT', requestPath(change), labels)),
    approval !== undefined &&
      report.facts.result !== 'MERGED' &&
      (() => setApproval(client, change, approval)),
  ];
}

/** The approval is for the tested commit alone. GitLab answers 409 if the head is a different commit. */
export async function setApproval(client: GitlabClient, change: Change, isApproved: boolean): Promise<void> {
  const path = requestPath(change);
  const { id } = await client.get('/user', account);
  const { approved_by } = await client.approvals(change);
  const hasApproved = approved_by.some(({ user }) => user.id === id);
  if (hasApproved === isApproved) return;

  if (isApproved) await client.write('POST', `${path}/approve`, { sha: change.commit }).catch(ignoring(409));
  else await client.write('POST', `${path}/unapprove`);
}

async function postComment(client: GitlabClient, change: Change, report: Report): Promise<void> {
  const { text, marker, facts } = report;
  const path = `${requestPath(change)}/notes`;
  const isOld = ({ created_at }: Note) => Date.parse(created_at) < facts.timeMs - CLOCK_SLACK_MS;
  const earlier = await client.list(`${path}?order_by=created_at&sort=desc`, note, isOld);

  if (earlier.some(({ body }) => isMarked(body, marker))) return;
  await client.write('POST', path, { body: markedComment(text, marker, MAX_NOTE_LENGTH) });
}
