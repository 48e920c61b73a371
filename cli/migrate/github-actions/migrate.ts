/** Implements `sluice migrate --github-actions`. */
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';

import { listProblems } from '../../../config/problem.ts';
import { STANDARD_PATHS } from '../../../config/tenant/paths.ts';
import { codeOf, messageOf, UserError } from '../../../model/faults/errors.ts';
import { pluralize } from '../../../web/wording.ts';
import { printable, printJson, warn } from '../../terminal.ts';
import { describeNote, type Note } from './notes.ts';
import { render } from './render.ts';
import { notesOf, translate, type MigratedJob } from './translate.ts';
import { findErrors } from './verify.ts';
import { findWorkflows } from './workflow/find.ts';

const MAX_ERRORS_SHOWN = 10;

export interface WorkflowOptions {
  readonly project?: string;
  readonly output?: string;
  readonly json?: boolean;
}

export async function migrateWorkflows(paths: readonly string[], options: WorkflowOptions): Promise<void> {
  const { files, clone } = await findWorkflows(paths);
  const migration = translate(files, clone, options.project ?? clone.name);
  const configuration = render(migration);
  const jobs = migration.workflows.flatMap((workflow) => workflow.jobs);
  const notes = notesOf(migration);

  if (options.output !== undefined) write(options.output, configuration);
  else if (!options.json) process.stdout.write(configuration);

  if (options.json) printJson({ configuration, jobs: jobs.map(summaryOf), not_carried_over: notes });
  else report(jobs, notes, options.output);

  // The configuration is given out first, since mending it is less work than writing it.
  const names = jobs.map(({ name }) => name);
  const errors = findErrors(configuration, names).slice(0, MAX_ERRORS_SHOWN);
  if (errors.length > 0)
    throw new UserError(listProblems('The configuration does not load yet. Mend it:', errors));
}

function write(path: string, text: string): void {
  try {
    if (!existsSync(dirname(path))) mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text, { flag: 'wx' });
  } catch (error) {
    const cause = codeOf(error) === 'EEXIST' ? 'it exists' : messageOf(error);
    throw new UserError(`Cannot write to ${path}: ${cause}. Name a new file.`);
  }

  const standard = STANDARD_PATHS.filter((name) => existsSync(join(dirname(path), name)));
  if (standard.length > 1 && standard.includes(basename(path)))
    warn(`Sluice reads only the first of ${standard.join(' and ')}. Move their items into one.`);
}

function summaryOf({ name, pipelines, notes, stepNotes, secrets }: MigratedJob) {
  const isComplete = secrets.length === 0 && ![...notes, ...stepNotes].some(({ fails }) => fails);
  return { name, pipelines, complete: isComplete };
}

function report(jobs: readonly MigratedJob[], notes: readonly Note[], output: string | undefined): void {
  for (const note of notes) console.error(`${note.fails ? 'to do' : 'note'}: ${describeNote(note)}`);

  const summaries = jobs.map(summaryOf);
  const list = (label: string, chosen: readonly { name: string }[]) => {
    if (chosen.length > 0) console.error(`${label}: ${chosen.map(({ name }) => name).join(', ')}.`);
  };
  console.error(
    `Made ${pluralize(jobs.length, 'job')}${output === undefined ? '' : ` in ${printable(output)}`}.`,
  );
  list(
    'These fail until you finish them',
    summaries.filter(({ complete }) => !complete),
  );
  list(
    'These are in no pipeline',
    summaries.filter(({ pipelines }) => pipelines.length === 0),
  );
}
