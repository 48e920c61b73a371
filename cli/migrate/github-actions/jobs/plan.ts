/** Decides for each job of a workflow whether it tests changes, and which of its combinations run. */
import { getOrAdd } from '../../../../config/collections.ts';
import type { Occasion } from '../expressions/github.ts';
import { asksForStatus } from '../expressions/parse.ts';
import { contextsOf, Scope } from '../expressions/scope.ts';
import { Columns } from '../matrix/columns.ts';
import { expandMatrix, UNKNOWN_ROW, type Row } from '../matrix/expand.ts';
import { defused, Notes, unlessUnsupported } from '../notes.ts';
import { not, SUCCEEDING } from '../script/shell.ts';
import type { WorkflowFile } from '../workflow/read.ts';
import type { Job } from '../workflow/schema.ts';
import { onLinux } from './runners.ts';

export interface JobPlan {
  readonly id: string;
  readonly job: Job;
  readonly occasion: Occasion;
  readonly notes: Notes;
  /** A whole job votes or does not, so combinations that may fail become a job of their own. */
  readonly groups: readonly { readonly rows: readonly Row[]; readonly voting: boolean }[];
}

export function planJobs(file: WorkflowFile, event: string | undefined): JobPlan[] {
  const { jobs, name = file.path } = file.workflow;
  const plans = new Map<string, JobPlan>();

  const planOf = (id: string, job: Job): JobPlan =>
    getOrAdd(plans, id, () => {
      const notes = new Notes(file, ['jobs', id]);
      const needed = Object.entries(jobs).filter(([other]) => job.needs?.includes(other));
      const idle = needed.find((entry) => planOf(...entry).occasion.event === undefined);

      const ofChange = { event, workflow: defused(name), job: id };
      const runs =
        event !== undefined && runsForChanges(job, scopeOf(file, [{}], ofChange), notes, idle?.[0]);
      const occasion = { ...ofChange, event: runs ? event : undefined };
      if (!runs && job.if !== undefined)
        notes.add(['if'], 'The job is in no pipeline. List it in one that fits its condition.');

      return { id, job, occasion, notes, groups: groupsOf(file, job, occasion, notes) };
    });
  return Object.entries(jobs).map((entry) => planOf(...entry));
}

function scopeOf({ workflow }: WorkflowFile, rows: readonly Row[], occasion: Occasion): Scope {
  return new Scope(rows, new Columns([]), { occasion, steps: [], envs: [workflow.env], mayExport: false });
}

function runsForChanges(job: Job, scope: Scope, notes: Notes, idleNeed: string | undefined): boolean {
  if (idleNeed !== undefined && !asksForStatus(job.if)) {
    notes.add(['needs'], `The job is in no pipeline, since ${idleNeed} is in none. List the two together.`);
    return false;
  }
  if (!job.if?.trim()) return true;

  const test = unlessUnsupported(() => scope.testIn({}, job.if ?? ''));
  if (test === false || test === not(SUCCEEDING)) return false;

  if (test !== true && test !== SUCCEEDING)
    notes.add(
      ['if'],
      'The condition is left out, so the job runs for every change. Narrow it with "files" or "branches".',
    );
  else if (job.needs && test === true && asksForStatus(job.if))
    notes.add(
      ['if'],
      'The job runs only if all that it needs have passed. A change fails in any case if one has not.',
    );
  return true;
}

function groupsOf(file: WorkflowFile, job: Job, occasion: Occasion, notes: Notes): JobPlan['groups'] {
  const { matrix } = job.strategy ?? {};
  const contexts = contextsOf({}, { occasion, steps: [], envs: [], mayExport: false });
  const expand = () => (matrix ? expandMatrix(matrix, contexts) : [{}]);
  const all = notes.require(['strategy', 'matrix'], expand) ?? [UNKNOWN_ROW];

  const scope = scopeOf(file, all, occasion);
  const rows = onLinux(job, scope, notes);
  const mayFail = (row: Row) =>
    notes.prefer(['continue-on-error'], () => scope.fixedIn(row, job['continue-on-error'] ?? '')) === 'true';

  return [true, false]
    .map((voting) => ({ voting, rows: rows.filter((row) => mayFail(row) !== voting) }))
    .filter((group) => group.rows.length > 0);
}
