/** Translates one step of a job. */
import { dump } from 'js-yaml';

import { faultInEnvName } from '../../../../model/builds/env-names.ts';
import type { Wishes } from '../actions/action.ts';
import { ACTIONS, DISPENSABLE } from '../actions/index.ts';
import { asksForStatus } from '../expressions/parse.ts';
import type { Scope } from '../expressions/scope.ts';
import type { Row } from '../matrix/expand.ts';
import { defused, unlessUnsupported, type Notes } from '../notes.ts';
import type { Clone } from '../workflow/find.ts';
import type { Env, Step } from '../workflow/schema.ts';
import { commandsOf, type ScriptShell } from './commands.ts';
import { pathWord, word, type Test } from './shell.ts';

const OF_ANY_STEP = ['id', 'name', 'if', 'env', 'continue-on-error'];
const OF_RUN = [...OF_ANY_STEP, 'run', 'shell', 'working-directory'];
const OF_ACTION = [...OF_ANY_STEP, 'uses', 'with'];

const ONLY_SUCCESS = /^[\s${]*success\(\)[\s}]*$/;
const GITHUB_TOKEN = /^\$\{\{\s*(secrets\.GITHUB_TOKEN|github\.token)\s*\}\}$/i;

export interface JobOfStep {
  readonly scope: Scope;
  readonly wishes: Wishes;
  readonly clone: Clone;
  readonly shell: ScriptShell;
  readonly defaults: Pick<Step, 'shell' | 'working-directory'>;
  readonly hasDownloads: boolean;
}

export interface TranslatedStep {
  readonly id: string | undefined;
  readonly title: string;
  /** The step as YAML. */
  readonly original: string;
  readonly notes: Notes;
  readonly commands: readonly string[];
  readonly test: Test;
  /** True if the step runs only while no other has failed, which `test` does not say. */
  readonly needsSuccess: boolean;
  readonly mayFail: Test;
}

export function translateStep(step: Step, notes: Notes, job: JobOfStep): TranslatedStep {
  const whole = job.scope.withEnv(step.env);
  const title = titleOf(step, whole);
  const needsSuccess = needsSuccessIn(step);
  const original = dump(step, { lineWidth: -1 }).trimEnd();
  const empty = {
    id: step.id,
    title,
    original,
    notes,
    commands: [],
    test: true,
    needsSuccess,
    mayFail: false,
  };

  const remedy = DISPENSABLE.get(actionOf(step).name);
  if (remedy) {
    notes.add(['uses'], `${actionOf(step).name} is left out. ${remedy}`);
    return empty;
  }

  const tests = notes.require(['if'], () => testsOf(step, whole));
  const rows = whole.rows.filter((row) => tests?.get(row) !== false);
  if (rows.length === 0) {
    notes.add(['if'], neverRuns(step));
    return empty;
  }

  const scope = whole.only(rows);
  const commands =
    step.run === undefined ? useAction(step, notes, { ...job, scope }) : run(step, notes, job, scope);
  notes.addLeftovers([], step, step.run === undefined ? OF_ACTION : OF_RUN);

  const lenient = step['continue-on-error'] ?? 'false';
  const mayFail = notes.prefer(['continue-on-error'], () =>
    scope.mergeTests((row) => scope.testIn(row, lenient)),
  );
  const isNeeded = commands.length > 0 || notes.failures.length > 0;
  if (!isNeeded && rows.some((row) => typeof tests?.get(row) === 'string'))
    notes.add(
      ['if'],
      'The condition is left out, since this is set up before the script starts. Check that it may always be.',
    );

  const test = isNeeded ? whole.mergeTests((row) => tests?.get(row) ?? true) : true;
  return { ...empty, commands, test, mayFail: mayFail ?? false };
}

function needsSuccessIn({ if: condition = '' }: Step): boolean {
  return !asksForStatus(condition) || ONLY_SUCCESS.test(condition);
}

function neverRuns(step: Step): string {
  const cause = `This step is left out, since "${step.if?.trim() ?? ''}" never holds for this job`;
  return `${cause}. If it is for another event or system, give it a job of its own.`;
}

function testsOf({ if: written = '' }: Step, scope: Scope): Map<Row, Test> {
  const isPlain = written.trim() === '' || ONLY_SUCCESS.test(written);
  return new Map(scope.rows.map((row) => [row, isPlain || scope.testIn(row, written)]));
}

/** A title is only printed, so an expression that has no counterpart stays as it is written. */
function titleOf({ name, run: commands, uses }: Step, scope: Scope): string {
  const written = name ?? uses ?? commands?.trim().split('\n')[0] ?? '';
  const plain = defused(written.replace(/\$\{\{\s*|\s*\}\}|\s*\\$/g, ''));
  if (name === undefined || /secrets\./i.test(name)) return plain;
  return unlessUnsupported(() => scope.text(name)) ?? plain;
}

function run(step: Step, notes: Notes, job: JobOfStep, scope: Scope): string[] {
  const {
    shell = job.defaults.shell ?? '',
    'working-directory': folder = job.defaults['working-directory'],
  } = step;
  const variables = [...translateEnv(step.env, job.scope.only(scope.rows), notes, ['env'])];

  if (step.run?.includes('::add-mask::'))
    notes.fail(
      ['run'],
      'Sluice does not act on ::add-mask::, so its value would be in the log. Remove that line.',
    );
  if (/(^|[\s;&|(])docker[ -]/.test(step.run ?? ''))
    notes.add(
      ['run'],
      'A job has no Docker of its own. Use "services", or a "container" with "engine-socket".',
    );

  return [
    ...(folder
      ? [notes.require(['working-directory'], () => `cd ${pathWord(scope.text(folder))}`) ?? '']
      : []),
    ...(variables.length > 0 ? [exportOf(variables)] : []),
    notes.require(['run'], () => commandsOf(scope.text(step.run ?? ''), scope.fixed(shell), job.shell)) ?? '',
  ];
}

/** One command sets them all, so that no value sees another of the same `env`, as on GitHub. */
export function exportOf(variables: readonly (readonly [string, string])[]): string {
  return `export ${variables.map(([name, value]) => `${name}=${word(value)}`).join(' ')}`;
}

export function translateEnv(
  env: Env,
  scope: Scope,
  notes: Notes,
  at: readonly string[],
): Map<string, string> {
  const variables = new Map<string, string>();
  if (typeof env === 'string')
    notes.fail(at, 'An expression stands for the whole "env". Write its variables out.');

  for (const [name, written] of Object.entries(typeof env === 'string' ? {} : (env ?? {}))) {
    const fault = faultInEnvName(name);
    if (fault) notes.fail([...at, name], fault);
    else if (GITHUB_TOKEN.test(written.trim()))
      notes.add(
        [...at, name],
        `${name} is not set, since jobs get no token of GitHub. If it is needed, use a secret.`,
      );
    else variables.set(name, notes.require([...at, name], () => scope.text(written)) ?? '');
  }
  return variables;
}

export function actionOf({ uses = '' }: Step): { name: string; ref: string } {
  const [name = '', ref = ''] = uses.trim().split('@');
  return { name: name.toLowerCase(), ref };
}

function useAction(step: Step, notes: Notes, { scope, wishes, clone, hasDownloads }: JobOfStep): string[] {
  const { name, ref } = actionOf(step);
  const action = ACTIONS.get(name);
  if (!action) {
    notes.fail(['uses'], `Sluice cannot run the action ${name}. Write the commands that do its work here.`);
    return [];
  }

  const inputs = Object.fromEntries(
    Object.entries(step.with ?? {}).map(([key, value]) => [key.toLowerCase(), value]),
  );
  const outlivesFailure = !needsSuccessIn(step);
  const commands = notes.require(['uses'], () =>
    action.translate({ ref, inputs, scope, notes, wishes, clone, outlivesFailure, hasDownloads }),
  );

  if (commands) notes.addLeftovers(['with'], inputs, action.inputs);
  if (step.env)
    notes.add(['env'], '"env" of an action is left out. If later steps need it, move it to the job.');
  return commands ?? [];
}

export function dependsOnStatus({ needsSuccess, mayFail }: TranslatedStep): boolean {
  return !needsSuccess || mayFail !== false;
}
