/** Errors and warnings in configuration, and how they are shown. */
import type { ConfigProblem } from '../model/pipeline.ts';
import { didYouMean } from './suggest.ts';
import type { YamlDocument } from './yaml/document.ts';
import type { TextPosition } from './yaml/events.ts';
import type { Path } from './yaml/values.ts';

/** An error or a warning in one file. A finding does not know which project and branch hold that file. */
export interface Finding {
  readonly severity: 'error' | 'warning';
  readonly message: string;
  /** Searches for the name that was probably meant. The search is slow, so it runs only when the problem is shown. */
  readonly hint?: () => string;
  readonly at?: Path;
  /** The position of an error in the YAML syntax, to which no path leads. */
  readonly position?: TextPosition;
  /** The name of the job whose definition was dropped because of this finding. */
  readonly job?: string;
  /** The item that was dropped because of this finding. It is absent if other items may have been lost too. */
  readonly item?: ItemName;
  /** The name of the job that this finding reports as not defined. */
  readonly undefinedJob?: string;
}

export interface ItemName {
  readonly kind: string;
  /** A `project` item may have no name. */
  readonly name?: string;
}

/** A finding, with the project, branch and file in which it was made. */
export interface Problem extends Finding {
  readonly project?: string;
  readonly branch?: string;
  readonly path?: string;
  readonly document?: YamlDocument;
}

/** A problem as plain data. As in Zuul, `line` is the first line of the item that has the problem. */
export interface ShownProblem extends ConfigProblem {
  /** The exact position of the fault within the item. */
  readonly position: TextPosition | null;
  /** An excerpt has the item's first lines and the lines up to the fault, numbered. */
  readonly excerpt: string | null;
}

export function error(at: Path, message: string, hint?: () => string): Finding {
  return { severity: 'error', at, message, hint };
}

export function warning(at: Path, message: string): Finding {
  return { severity: 'warning', at, message };
}

export function syntaxError({ message, line, column }: { message: string } & TextPosition): Finding {
  return { severity: 'error', message, position: { line, column } };
}

/** Reports a reference to an item that does not exist. `known` lists the names that it may have meant. */
export function notDefined(kind: string, name: string, at: Path, known: () => Iterable<string>): Finding {
  const hint = () => didYouMean(name, known()) || ' Define it, or correct the name.';
  return error(at, `The ${kind} "${name}" is not defined.`, hint);
}

export function isError({ severity }: Pick<Finding, 'severity'>): boolean {
  return severity === 'error';
}

/** In a summary, `line` is the line of the fault itself, as `sluice check` prints it. */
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

function positionOf({ position, document, at }: Problem): TextPosition | null {
  return position ?? (at && document?.positionOf(at)) ?? null;
}

function itemLineOf({ position, document, at }: Problem): number | null {
  const depth = Math.max(0, at?.findIndex((step) => typeof step === 'number') ?? 0) + 1;
  const start = at && document ? document.positionOf(at.slice(0, depth)) : position;
  return start?.line ?? null;
}

const MAX_EXCERPT_COLUMNS = 160;

function excerptOf(document: YamlDocument, itemLine: number, { line, column }: TextPosition): string {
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

/** Formats a problem for a terminal or a report. Control characters are replaced, so that a file cannot inject them. */
export function formatProblem(problem: ShownProblem): string {
  const { severity, project, branch, path, position, message, excerpt } = problem;
  const repository = project && (branch ? `${project} (${branch})` : project);
  const file = path && (position ? `${path}:${position.line}:${position.column}` : path);
  const location = [repository, file].filter(Boolean).join(' ');

  const text = `${location && `${location}: `}${severity}: ${message}${excerpt ? `\n${excerpt}` : ''}`;
  return text.replace(/[^\P{Cc}\n\t]/gu, '\ufffd');
}

/** Puts each distinct problem in a paragraph of its own, under a heading. */
export function listProblems(heading: string, problems: readonly Problem[]): string {
  return [heading, ...new Set(problems.map(showProblem).map(formatProblem))].join('\n\n');
}
