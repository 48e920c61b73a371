/** Posts check runs. Each is found again by its external id, so a repeated report leaves only one. */
import { UserError } from '../../model/faults/errors.ts';
import type { FileComment } from '../../model/report.ts';
import type { JobStatus } from '../../model/status.ts';
import { clip } from '../change-text.ts';
import { asInertMarkdown } from '../remote/text.ts';
import type { GithubClient } from './api/client.ts';
import { checkRun, checkRuns, type CheckRun } from './api/replies.ts';

const ANNOTATIONS_PER_REQUEST = 50;

/** GitHub accepts 65,535 bytes, and a character may take four. */
const MAX_SUMMARY_LENGTH = 16_000;

const LEVELS = { info: 'notice', warning: 'warning', error: 'failure' };

const JOB_CHECK = /^sluice \S+ job of (.+)$/;

const savedRun = checkRun.pick({ id: true });

export interface Check {
  readonly project: string;
  readonly commit: string;
  readonly item: string;
  /** The pipeline's full name, as `tenant/pipeline`. */
  readonly context: string;
  /** The job's name, if this is the check of a single job. */
  readonly job?: string;
  /** The state is `queued`, `in_progress` or a conclusion. */
  readonly state: string;
  readonly text: string;
  readonly url?: string;
  readonly comments: readonly FileComment[];
}

export async function postCheck(client: GithubClient, check: Check): Promise<void> {
  const { project, commit, item, context, job, state, url } = check;
  if (!(await client.credentials.of(project)).isApp) {
    throw new UserError(
      `Only an app can report a check. Install one in ${project}, or report a status instead.`,
    );
  }

  const name = job === undefined ? context : `${context}/${job}`;
  const externalId = job === undefined ? `sluice ${item}` : `sluice ${item} job of ${context}`;
  const filter = { ref: commit, check_name: name, filter: 'all' };
  const runs = await client.list(project, 'GET /commits/{ref}/check-runs', filter, checkRuns);
  const known = runs.find(({ external_id }) => external_id === externalId);

  const isOver = state !== 'queued' && state !== 'in_progress';
  const status = isOver ? { status: 'completed', conclusion: state } : { status: state };
  const fields = { name, details_url: url, ...status };
  const summary = clip(asInertMarkdown(check.text), MAX_SUMMARY_LENGTH);

  // Each request appends its annotations, so those that the check run already has are skipped.
  const waiting = check.comments.slice(known?.output.annotations_count ?? 0).map(annotationOf);
  let id = known?.id;
  do {
    const annotations = waiting.splice(0, ANNOTATIONS_PER_REQUEST);
    const output = { title: state.replace('_', ' '), summary, annotations };
    const [route, place] =
      id === undefined
        ? ['POST /check-runs', { head_sha: commit, external_id: externalId }]
        : ['PATCH /check-runs/{check_run_id}', { check_run_id: id }];
    ({ id } = await client.ask(project, route, { ...place, ...fields, output }, savedRun));
  } while (waiting.length > 0);
}

/** Returns the name of the pipeline's check, if this is the check of one of its jobs. */
export function pipelineOfJobCheck({ external_id }: Pick<CheckRun, 'external_id'>): string | undefined {
  return JOB_CHECK.exec(external_id ?? '')?.[1];
}

export function conclusionOf({ result, voting }: JobStatus): string {
  if (result === 'SUCCESS') return 'success';
  if (result === 'SKIPPED') return 'skipped';
  if (result === undefined || result === 'CANCELED') return 'cancelled';
  if (!voting) return 'neutral';
  return result === 'TIMED_OUT' ? 'timed_out' : 'failure';
}

function annotationOf({ path, line = 1, range, message, level, job }: FileComment): object {
  const { startLine = line, endLine = line } = range ?? {};
  // GitHub takes columns only within one line, and counts them from 1.
  const columns = range &&
    startLine === endLine && {
      start_column: range.startCharacter + 1,
      end_column: Math.max(range.endCharacter, range.startCharacter + 1),
    };
  const lines = { start_line: startLine, end_line: endLine };
  return { path, ...lines, ...columns, annotation_level: LEVELS[level], message, title: job };
}
