/** Errors and warnings in configuration, and how they are shown. */
import type { ConfigProblem } from '../model/pipeline.ts';
import type { Document } from './yaml/document.ts';
import type { Position } from './yaml/events.ts';
import type { Path } from './yaml/values.ts';

/** Something wrong in a file, whichever project and branch hold that file. */
export interface Finding {
  readonly severity: 'error' | 'warning';
  readonly message: string;
  /** Searches for the name that was meant. That takes time, so it waits until the problem is shown. */
  readonly hint?: () => string;
  readonly at?: Path;
  /** For a fault in the YAML itself, to which no path leads. */
  readonly position?: Position;
  /** The job whose definition it is about, where that definition was dropped for it. */
  readonly job?: string;
  /** The item that was dropped for it. This is absent where the error may have cost other items too. */
  readonly item?: ItemName;
  /** The job that it says is not defined. */
  readonly undefinedJob?: string;
}

export interface ItemName {
  readonly kind: string;
  /** A `project` item may have none. */
  readonly name?: string;
}

export interface Problem extends Finding {
  readonly project?: string;
  readonly branch?: string;
  readonly path?: string;
  readonly document?: Document;
}

/** A problem as plain data. As in Zuul, `line` is where its item starts. */
export interface ShownProblem extends ConfigProblem {
  /** Where in the item the fault is. */
  readonly position: Position | null;
  /** The item's first line and the lines up to the fault, numbered. */
  readonly excerpt: string | null;
}

export function error(at: Path, message: string, hint?: () => string): Finding {
  return { severity: 'error', at, message, hint };
}

export function warning(at: Path, message: string): Finding {
  return { severity: 'warning', at, message };
}

export function isError({ severity }: Pick<Finding, 'severity'>): boolean {
  return severity === 'error';
}

/** Its `line` is that of the fault itself, as `sluice check` prints it. */
export function summarizeProblem(problem: Problem): ConfigProblem {
  const { severity, project = null, branch = null, path = null } = problem;
  const message = problem.message + (problem.hint?.() ?? '');
  return { severity, project, branch, path, line: positionOf(problem)?.line ?? itemLineOf(problem), message };
}

export function showProblem(problem: Problem): ShownProblem {
  const { document } = problem;
  const [line, position] = [itemLineOf(problem), positionOf(problem)];
  const excerpt = document?.text && position ? excerptOf(document, line ?? 1, position) : null;

  return { ...summarizeProblem(problem), line, position, excerpt };
}

function positionOf({ position, document, at }: Problem): Position | null {
  return position ?? (at && document?.positionOf(at)) ?? null;
}

function itemLineOf({ position, document, at }: Problem): number | null {
  const depth = Math.max(0, at?.findIndex((step) => typeof step === 'number') ?? 0) + 1;
  const start = at && document ? document.positionOf(at.slice(0, depth)) : position;
  return start?.line ?? null;
}

const MAX_EXCERPT_COLUMNS = 160;

function excerptOf(document: Document, itemLine: number, { line, column }: Position): string {
  // An alias can lead from an item to a line above it.
  const opening = itemLine <= line ? [itemLine, itemLine + 1] : [];
  const numbers = [...new Set([...opening, line - 1, line])]
    .filter((number) => number >= (opening[0] ?? 1) && number <= line)
    .sort((a, b) => a - b);
  const margin = (label: string) => `${label.padStart(String(line).length + 2)} | `;

  const rows = numbers.flatMap((number, index) => {
    const text = (document.line(number) ?? '').slice(0, MAX_EXCERPT_COLUMNS);
    const row = (margin(String(number)) + text).trimEnd();
    return index > 0 && numbers[index - 1] !== number - 1 ? [margin('').trimEnd(), row] : [row];
  });
  const caret = column <= MAX_EXCERPT_COLUMNS ? [`${margin('')}${' '.repeat(column - 1)}^`] : [];
  return [...rows, ...caret].join('\n');
}

/** For a terminal or a report. Control characters from a file are shown, so that they cannot act. */
export function formatProblem(problem: ShownProblem): string {
  const { severity, project, branch, path, position, message, excerpt } = problem;
  const repository = project && (branch ? `${project} (${branch})` : project);
  const file = path && (position ? `${path}:${position.line}:${position.column}` : path);
  const place = [repository, file].filter(Boolean).join(' ');

  const text = `${place && `${place}: `}${severity}: ${message}${excerpt ? `\n${excerpt}` : ''}`;
  return text.replace(/[^\P{Cc}\n\t]/gu, '\ufffd');
}
