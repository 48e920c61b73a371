/** Translates the texts and conditions of a job, once for each combination of its matrix. */
import { entryOf } from '../../../../config/yaml/values.ts';
import type { Columns } from '../matrix/columns.ts';
import { UNKNOWN_ROW, type Row } from '../matrix/expand.ts';
import { Unsupported } from '../notes.ts';
import type { Test } from '../script/shell.ts';
import type { Env, Step } from '../workflow/schema.ts';
import { evaluateCondition, evaluateText, type Contexts } from './evaluate.ts';
import { remedyFor, runnerValues, type Occasion } from './github.ts';
import { splitTemplate } from './parse.ts';
import { isFixed, variable } from './text.ts';

export interface Surroundings {
  readonly occasion: Occasion;
  readonly steps: readonly Step[];
  /** The `env` of the workflow, of the job and of the step, as far as they apply. */
  readonly envs: readonly Env[];
  /** True if a step may change variables through $GITHUB_ENV. */
  readonly mayExport: boolean;
  /** True if a variable is wanted as `env` declares it, whatever a step makes of it later. */
  readonly isBeforeSteps?: boolean;
}

const JOB_LEVELS = 2;

export class Scope {
  readonly rows: readonly Row[];
  readonly #columns: Columns;
  readonly #surroundings: Surroundings;

  constructor(rows: readonly Row[], columns: Columns, surroundings: Surroundings) {
    this.rows = rows;
    this.#columns = columns;
    this.#surroundings = surroundings;
  }

  withEnv(env: Env): Scope {
    const { envs } = this.#surroundings;
    return new Scope(this.rows, this.#columns, { ...this.#surroundings, envs: [...envs, env] });
  }

  only(rows: readonly Row[]): Scope {
    return new Scope(rows, this.#columns, this.#surroundings);
  }

  /** Returns one text for all combinations. Where they differ, it refers to a key of the matrix. */
  text(written: string): string {
    const pieces = splitTemplate(written).map((piece, index) =>
      index % 2 === 0 ? piece : this.merge(piece, (row) => this.textIn(row, `\${{${piece}}}`)),
    );
    return pieces.join('');
  }

  merge(hint: string, valueIn: (row: Row) => string): string {
    return this.#columns.merge(hint, new Map(this.rows.map((row) => [row, valueIn(row)])));
  }

  textIn(row: Row, written: string): string {
    return evaluateText(written, contextsOf(row, this.#surroundings));
  }

  /** For what must be known before the job runs, such as a version. */
  fixedIn(row: Row, written: string): string {
    const text = evaluateText(written, contextsOf(row, { ...this.#surroundings, isBeforeSteps: true }));
    if (!isFixed(text))
      throw new Unsupported('This value is known only once the job runs. Write a fixed one.');
    return text.trim();
  }

  /** For what must also be the same in all combinations. */
  fixed(written: string): string {
    const [first = '', ...others] = new Set(this.rows.map((row) => this.fixedIn(row, written)));
    if (others.length > 0) throw new Unsupported('This cannot differ within a matrix. Split the job.');
    return first;
  }

  testIn(row: Row, written: string): Test {
    return evaluateCondition(written, contextsOf(row, this.#surroundings));
  }

  mergeTests(testIn: (row: Row) => Test): Test {
    return this.#columns.mergeTests(new Map(this.rows.map((row) => [row, testIn(row)])));
  }
}

/** Returns the shell's variable that holds an output or the outcome of a step. */
export function stepVariable(id: string, what: string): string {
  return `step_${id}_${what}`.toLowerCase().replace(/\W/g, '_');
}

/** Returns the shell's variable that holds a secret. No script of a workflow is likely to have one of this name. */
export function secretVariable(name: string): string {
  return `migrated_secret_${name.toLowerCase()}`;
}

export function contextsOf(row: Row, surroundings: Surroundings): Contexts {
  const { event } = surroundings.occasion;

  return (path) => {
    const [context, name = '', kind, port] = path;
    const joined = path.join('.');

    if (context === 'matrix' && row === UNKNOWN_ROW)
      throw new Unsupported(
        `The matrix is not carried over, so ${joined} has no value. Write the matrix out.`,
      );
    if (context === 'matrix' && !path.includes('*')) return path.slice(1).reduce<unknown>(memberOf, row);
    if (context === 'env' && name) return envValue(name, row, surroundings);
    if (context === 'secrets' && /^\w+$/.test(name) && name !== 'github_token')
      return variable(secretVariable(name));
    if (context === 'job' && name === 'services' && port === 'ports' && path[4]) return path[4];
    // A job starts only once those that it depends on have passed.
    if (context === 'needs' && kind === 'result') return name === '*' ? ['success'] : 'success';
    if (event !== undefined && /^(github\.event\.)?inputs\./.test(joined)) return null;

    const value =
      context === 'steps' ? stepValue(path, surroundings) : runnerValues(surroundings.occasion).get(joined);
    if (value !== undefined) return value;

    const shown = joined === 'secrets.github_token' ? 'github.token' : joined;
    throw new Unsupported(`Sluice has nothing for ${joined}. ${remedyFor(shown)}`);
  };
}

/** Expressions ignore the case of keys. */
function keyIn(mapping: unknown, name: string): string | undefined {
  return Object.keys(typeof mapping === 'object' ? (mapping ?? {}) : {}).find(
    (key) => key.toLowerCase() === name,
  );
}

function memberOf(value: unknown, name: string): unknown {
  return Array.isArray(value) ? value[Number(name)] : entryOf(value, keyIn(value, name) ?? name);
}

function envValue(name: string, row: Row, surroundings: Surroundings): string {
  const { envs, mayExport, isBeforeSteps } = surroundings;
  const level = envs.findLastIndex((env) => keyIn(env, name) !== undefined);
  const key = keyIn(envs[level], name);

  const mayChange = mayExport && level < JOB_LEVELS && envs.length >= JOB_LEVELS;
  if (mayChange && !(isBeforeSteps && key !== undefined)) return exportedValue(key, name, surroundings);

  const written = entryOf(envs[level], key ?? '');
  if (typeof written !== 'string') return '';
  return evaluateText(written, contextsOf(row, { ...surroundings, envs: envs.slice(0, level) }));
}

/** The shell minds the case of a name, so this looks for how the steps spell it. */
function exportedValue(key: string | undefined, name: string, { steps }: Surroundings): string {
  if (!/^[a-z_]\w*$/.test(name))
    throw new Unsupported(`A shell cannot read the variable ${name}. Rename it.`);

  const commands = steps.map(({ run }) => run ?? '').join('\n');
  const spelt = key ?? new RegExp(`\\b${name}(?==|<<)`, 'i').exec(commands)?.[0] ?? name.toUpperCase();
  return variable(`${spelt}:-`);
}

function stepValue(
  [, id = '', kind, output]: readonly string[],
  { steps }: Surroundings,
): string | undefined {
  const step = steps.find((each) => each.id?.toLowerCase() === id);
  if (!step) return undefined;

  // A cache may be restored from another key, so the steps that fill it always have to run.
  if (step.uses !== undefined) return output === 'cache-hit' ? 'false' : undefined;
  if (kind === 'outcome') return variable(`${stepVariable(id, kind)}:-skipped`);
  return kind === 'outputs' && output ? variable(`${stepVariable(id, `outputs_${output}`)}:-`) : undefined;
}
