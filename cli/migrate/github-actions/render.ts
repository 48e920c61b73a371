/** Writes a migration as the text of a project's `zuul.yaml`, with each note as a comment at its place. */
import { dump } from 'js-yaml';

import { printable } from '../../terminal.ts';
import { describeNote, type Note } from './notes.ts';
import type { MigratedJob, Migration, Pipeline } from './translate.ts';

const PIPELINES: readonly Pipeline[] = ['check', 'gate'];

/** How deep within each attribute lists and mappings begin to stand on one line. */
const FLOW_LEVELS = new Map(Object.entries({ dependencies: 1, semaphores: 1, outputs: 1, env: 2, cache: 3 }));

export function render(migration: Migration): string {
  const { workflows } = migration;
  const jobs = workflows.flatMap((workflow) => workflow.jobs);
  const semaphores = new Map(jobs.flatMap((job) => job.semaphores).map((one) => [one.name, one]));

  const blocks = [
    ...workflows.flatMap(({ path, notes, jobs: own }) => [
      `# From ${printable(path)}\n${commentsOf(notes)}`,
      ...own.map(jobText),
    ]),
    ...[...semaphores.values()].map((semaphore) => yamlOf([{ semaphore }])),
    ...secretText(migration.secret, jobs),
    ...projectText(jobs),
  ];
  return blocks.join('\n');
}

function yamlOf(value: unknown, flowLevel = -1): string {
  return dump(value, { lineWidth: -1, noRefs: true, flowLevel });
}

function commentsOf(notes: readonly Note[]): string {
  return notes.map((note) => `# TODO ${describeNote(note)}\n`).join('');
}

function isEmpty(value: unknown): boolean {
  return value === undefined || (typeof value === 'object' && Object.keys(value ?? {}).length === 0);
}

function jobText({ name, settings, notes }: MigratedJob): string {
  const attributes = Object.entries({ name, ...settings })
    .filter(([, value]) => !isEmpty(value))
    .map(([key, value]) =>
      key === 'matrix' ? matrixText(value) : yamlOf({ [key]: value }, FLOW_LEVELS.get(key)),
    );
  return `${commentsOf(notes)}- job:\n${indent(attributes.join(''), '    ')}`;
}

function matrixText(matrix: unknown): string {
  const entries = Object.entries(matrix as object).map(([key, value]: [string, unknown]) =>
    yamlOf({ [key]: value }, key === 'include' || key === 'exclude' ? 2 : 1),
  );
  return `matrix:\n${indent(entries.join(''), '  ')}`;
}

function indent(text: string, margin: string): string {
  return text.replace(/(?<=^|\n)(?=[^\n])/g, margin);
}

function secretText(name: string, jobs: readonly MigratedJob[]): string[] {
  const data = Object.fromEntries(jobs.flatMap(({ secrets }) => secrets).map((key) => [key, '']));
  const command = `sluice encrypt -c SITE_FILE --project PROJECT --secret-name ${name} --field-name NAME`;
  return isEmpty(data)
    ? []
    : [`# TODO Fill in each value with: ${command}\n${yamlOf([{ secret: { name, data } }])}`];
}

function projectText(jobs: readonly MigratedJob[]): string[] {
  const pipelines = PIPELINES.map((pipeline) => {
    const listed = jobs.filter((job) => job.pipelines.includes(pipeline));
    return [
      pipeline,
      { jobs: listed.map(({ name, branches }) => (branches ? { [name]: { branches } } : name)) },
    ] as const;
  });

  const project = {
    ...jobs.reduce((all, job) => ({ ...all, ...job.project }), {}),
    ...Object.fromEntries(pipelines.filter(([, listed]) => listed.jobs.length > 0)),
  };
  return isEmpty(project) ? [] : [yamlOf([{ project }], 6)];
}
