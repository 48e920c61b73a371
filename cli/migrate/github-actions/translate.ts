/** Translates the workflows of one project into its jobs. */
import { basename } from 'node:path';

import { reachable } from '../../../model/dependency.ts';
import { translateJob, uses, type JobBody, type JobSource } from './jobs/job.ts';
import { planJobs, type JobPlan } from './jobs/plan.ts';
import { ofConcurrency, ofMaxParallel, type Semaphore } from './jobs/semaphores.ts';
import { triggerOf } from './jobs/triggers.ts';
import { Notes, type Note } from './notes.ts';
import type { Clone } from './workflow/find.ts';
import type { WorkflowFile } from './workflow/read.ts';

export type Pipeline = 'check' | 'gate';

export interface MigratedJob extends JobBody {
  readonly name: string;
  readonly pipelines: readonly Pipeline[];
  readonly branches: object | undefined;
  readonly semaphores: readonly Semaphore[];
}

export interface MigratedWorkflow {
  readonly path: string;
  readonly notes: readonly Note[];
  readonly jobs: readonly MigratedJob[];
}

export interface Migration {
  readonly workflows: readonly MigratedWorkflow[];
  readonly secret: string;
}

/** The names of jobs, secrets and semaphores are shared by a whole tenant, so each begins with the project's. */
export function translate(files: readonly WorkflowFile[], clone: Clone, project: string): Migration {
  const prefix = plainName(project) || 'project';
  const secret = `${prefix}-secrets`;
  const ids = files.flatMap(({ workflow }) => Object.keys(workflow.jobs));
  const taken = new Set<string>();

  const workflows = files.map((file) => {
    const nameOf = (id: string, suffix: string) => {
      const isShared = ids.indexOf(id) !== ids.lastIndexOf(id);
      const stem = isShared ? plainName(basename(file.path).replace(/\.\w+$/, '')) : '';
      return claim([prefix, stem === id ? '' : stem, id, suffix].filter(Boolean).join('-'), taken);
    };
    return translateWorkflow({ file, clone, secret }, prefix, nameOf);
  });
  return { workflows, secret };
}

export function notesOf({ workflows }: Migration): Note[] {
  return workflows.flatMap(({ notes, jobs }) => {
    const all = [...notes, ...jobs.flatMap((job) => [...job.notes, ...job.stepNotes])];
    const distinct = new Map(all.map((note) => [JSON.stringify(note), note]));
    return [...distinct.values()].sort((a, b) => a.line - b.line);
  });
}

function plainName(text: string): string {
  return text.replace(/[^\w-]+/g, '-').replace(/^-|-$/g, '');
}

function claim(wanted: string, taken: Set<string>): string {
  let name = wanted;
  for (let count = 2; taken.has(name); count++) name = `${wanted}_${count}`;
  taken.add(name);
  return name;
}

interface Part {
  readonly plan: JobPlan;
  readonly name: string;
  readonly voting: boolean;
  readonly body: JobBody;
}

function translateWorkflow(
  source: JobSource,
  prefix: string,
  nameOf: (id: string, suffix: string) => string,
): MigratedWorkflow {
  const { file } = source;
  const notes = new Notes(file, []);
  const { event, files, branches } = triggerOf(file.workflow, notes);
  const shared = ofConcurrency(file.workflow, prefix, notes);
  notes.addLeftovers([], file.workflow, ['name', 'on', 'env', 'defaults', 'concurrency', 'jobs']);

  const parts = planJobs(file, event).flatMap((plan) =>
    plan.groups.map(({ rows, voting }, index): Part => {
      const name = nameOf(plan.id, index > 0 ? 'non-voting' : '');
      return { plan, name, voting, body: translateJob(plan, rows, source) };
    }),
  );

  const jobs = parts.map((part): MigratedJob => {
    const { plan, name, voting, body } = part;
    const more = new Notes(file, ['jobs', plan.id]);
    const own = [...shared, ...ofConcurrency(plan.job, prefix, more), ...ofMaxParallel(plan.job, name, more)];
    const semaphores = [...new Map(own.map((semaphore) => [semaphore.name, semaphore])).values()];
    const pipelines = pipelinesOf(part, parts, more);

    const settings = {
      description: plan.job.name?.includes('${{') ? undefined : plan.job.name,
      voting: voting ? undefined : false,
      dependencies: dependenciesOf(part, parts, more).map((other) => other.name),
      semaphores: semaphores.map((semaphore) => semaphore.name),
      ...(pipelines.length > 0 && files),
      ...body.settings,
    };
    return { ...body, name, settings, pipelines, branches, semaphores, notes: [...body.notes, ...more.list] };
  });
  return { path: file.path, notes: notes.list, jobs };
}

/** On GitHub a job that may fail holds up no other, and in Sluice its failure would skip them. */
function neededBy({ plan }: Part, parts: readonly Part[]): Part[] {
  const isForChanges = plan.occasion.event !== undefined;
  return parts.filter(
    (other) =>
      plan.job.needs?.includes(other.plan.id) &&
      (other.voting || uses(other.plan.job, 'actions/upload-artifact') || other.plan.groups.length === 1) &&
      (other.plan.occasion.event !== undefined || !isForChanges),
  );
}

function ancestorsOf(part: Part, parts: readonly Part[]): Part[] {
  return [...reachable(neededBy(part, parts), (other) => neededBy(other, parts))];
}

/** A job can download the artifacts of any job before it, so it depends on each that has some. */
function dependenciesOf(part: Part, parts: readonly Part[], notes: Notes): Part[] {
  const earlier = uses(part.plan.job, 'actions/download-artifact') ? ancestorsOf(part, parts) : [];
  const uploading = earlier.filter(({ plan }) => uses(plan.job, 'actions/upload-artifact'));
  const dependencies = [...new Set([...neededBy(part, parts), ...uploading])];

  for (const { name } of dependencies.filter(({ voting }) => !voting))
    notes.add(
      ['needs'],
      `The job is skipped if ${name} fails. If it should run anyway, remove that dependency.`,
    );
  return dependencies;
}

/** Only a post-review pipeline may run a job that has a secret, and so the jobs that depend on it. */
function pipelinesOf(part: Part, parts: readonly Part[], notes: Notes): Pipeline[] {
  const { plan, body } = part;
  if (body.secrets.length > 0)
    notes.add(
      [],
      `The job fails until these secrets have values: ${body.secrets.join(', ')}. Use "sluice encrypt".`,
    );
  if (plan.occasion.event === undefined) return [];

  const holder = [part, ...ancestorsOf(part, parts)].find((other) => other.body.secrets.length > 0);
  if (!holder) return ['check', 'gate'];

  notes.add(
    [],
    `The job is not in check, since ${holder.name} has secrets. The gate needs "post-review: true".`,
  );
  return ['gate'];
}
