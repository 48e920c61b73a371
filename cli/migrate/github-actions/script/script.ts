/** Joins the translated steps of a job into one script, in which each step is a subshell. */
import { MAX_VALUE_LENGTH } from '../../../../config/items/setup/values.ts';
import { runnerValues, runnerVariableOf, type Occasion } from '../expressions/github.ts';
import { secretVariable, stepVariable } from '../expressions/scope.ts';
import { variable } from '../expressions/text.ts';
import { defused, describeNote, type Note } from '../notes.ts';
import type { ScriptShell } from './commands.ts';
import { TAKE_EXPORTS } from './functions.ts';
import { allOf, anyOf, indented, print, SUCCEEDING } from './shell.ts';
import { dependsOnStatus, exportOf, type TranslatedStep } from './steps.ts';

const FIRST_LINES = { bash: '#!/usr/bin/env bash', sh: '#!/bin/sh' };

const SECRET = new RegExp(`\\$\\{${secretVariable('')}(\\w+)\\}`, 'g');

export const EXPORT_FILES = /\bGITHUB_(ENV|PATH|OUTPUT)\b/;

export interface ScriptParts {
  readonly shell: ScriptShell;
  readonly occasion: Occasion;
  /** What keeps the whole job from running. */
  readonly failures: readonly Note[];
  readonly preamble: readonly string[];
  readonly steps: readonly TranslatedStep[];
  /** The runner's variables that the project's own scripts mention. */
  readonly mentioned: ReadonlySet<string>;
}

export interface Script {
  readonly text: string;
  /** The names of the secrets that it reads, in capitals. */
  readonly secrets: readonly string[];
}

export function writeScript({ shell, occasion, failures, preamble, steps, mentioned }: ScriptParts): Script {
  const running = steps.filter(runs);
  const commands = running.flatMap((step) => [String(step.test), ...(isBroken(step) ? [] : step.commands)]);
  const used = [...preamble, ...commands].join('\n');

  const takesExports =
    EXPORT_FILES.test([used, ...mentioned].join('\n')) || /\$\{step_\w+_outputs_/.test(used);
  const tracksStatus = running.some(dependsOnStatus) || /\$\{step_\w+_outcome/.test(used);
  const secrets = [...new Set([...used.matchAll(SECRET)].map(([, name = '']) => name.toUpperCase()))];

  const start = [
    FIRST_LINES[shell],
    'set -e',
    ...failWith(failures),
    ...runnerVariables(occasion, [used, ...mentioned].join('\n')),
    ...secrets.map(takeSecret),
  ];
  const blocks = [
    start.join('\n'),
    ...preamble,
    ...(takesExports ? [TAKE_EXPORTS] : []),
    ...(tracksStatus
      ? ['# Some steps run after a failure, so the script goes on.\nset +e\njob_status=0']
      : []),
    ...steps.map((step) => blockOf(step, { takesExports, tracksStatus, used })),
    ...(tracksStatus ? ['exit $job_status'] : []),
  ];
  return { text: `${blocks.filter(Boolean).join('\n\n')}\n`, secrets };
}

/** A text of the configuration has a limit, so a long script is written as a list, which the loader joins by lines. */
export function inPieces(script: string): string | string[] {
  if (script.length <= MAX_VALUE_LENGTH) return script;

  const pieces: string[] = [];
  for (const line of script.split('\n')) {
    const last = pieces.at(-1);
    if (last === undefined || last.length + line.length >= MAX_VALUE_LENGTH) pieces.push(line);
    else pieces[pieces.length - 1] = `${last}\n${line}`;
  }
  return pieces;
}

function isBroken({ notes }: TranslatedStep): boolean {
  return notes.failures.length > 0;
}

function runs(step: TranslatedStep): boolean {
  return step.commands.length > 0 || isBroken(step);
}

function failWith(failures: readonly Note[]): string[] {
  const lines = failures.map((note) => `${print(`Left to do: ${describeNote(note)}`)} >&2`);
  return lines.length > 0 ? [...lines, 'exit 1'] : [];
}

/** The secret leaves the environment, so that only the steps that name it hand it to their programs. */
function takeSecret(name: string): string {
  return `${secretVariable(name)}=\${SECRET_${name}:?has no value. See sluice encrypt.}; unset SECRET_${name}`;
}

/** Returns the runner's variables that have a counterpart, by their names. */
export function knownVariables(occasion: Occasion): Map<string, string> {
  const values = [...runnerValues(occasion)].filter(([path]) => !path.startsWith('github.event.'));
  return new Map([
    ...values.map(([path, value]) => [runnerVariableOf(path), String(value)] as const),
    ['GITHUB_WORKSPACE', variable('PWD')],
    ['GITHUB_STEP_SUMMARY', `${variable('SLUICE_LOGS')}/summary.md`],
  ]);
}

function runnerVariables(occasion: Occasion, used: string): string[] {
  return [...knownVariables(occasion)]
    .filter(([name]) => new RegExp(`\\b${name}\\b`).test(used))
    .map((entry) => exportOf([entry]));
}

interface Style {
  readonly takesExports: boolean;
  readonly tracksStatus: boolean;
  readonly used: string;
}

function blockOf(step: TranslatedStep, style: Style): string {
  const { title, notes, id = '' } = step;
  const comments = notes.list.map((note) => `# TODO ${describeNote(note)}`);
  if (!runs(step)) return comments.join('\n');

  const body = [
    ...(style.tracksStatus ? ['set -e'] : []),
    print(`--- ${title.replace(/\s+/g, ' ')}`),
    ...(isBroken(step) ? [...failWith(notes.failures), ...originalOf(step)] : step.commands),
  ];
  const lines = [
    '(',
    ...body.map(indented),
    ')',
    ...(style.tracksStatus ? recordStatus(step, style) : []),
    ...(style.takesExports ? [`take_exports ${id.toLowerCase().replace(/\W/g, '_')}`.trimEnd()] : []),
  ];

  // The subshell stands alone, since a shell ignores `set -e` within a condition or before `||`.
  const test = allOf([style.tracksStatus && step.needsSuccess ? SUCCEEDING : true, step.test]);
  const guarded = test === true ? lines : [`if ${String(test)}; then`, ...lines.map(indented), 'fi'];
  return [...comments, ...guarded].join('\n');
}

/** The step as it was written, as a comment, for whoever finishes the job. */
function originalOf({ original }: TranslatedStep): string[] {
  return original.split('\n').map((line) => `# ${defused(line)}`.trimEnd());
}

/** A step that could not be carried over fails its job, even if it was allowed to fail. */
function recordStatus(step: TranslatedStep, { used }: Style): string[] {
  const outcome = stepVariable(step.id ?? '', 'outcome');
  const isAsked = used.includes(outcome);
  const passed = isAsked ? `[ $${outcome} = success ]` : '[ $? = 0 ]';
  const tolerated = anyOf([passed, !isBroken(step) && step.mayFail]);

  return [
    ...(isAsked ? [`[ $? = 0 ] && ${outcome}=success || ${outcome}=failure`] : []),
    ...(tolerated === true ? [] : [`${String(tolerated)} || job_status=1`]),
  ];
}
