/** Runs the built program's commands inside the test's own process, which then loads their modules only once. */
import { pathToFileURL } from 'node:url';
import { format } from 'node:util';
import { GIT_ENV } from './git.ts';
import { PROGRAM } from './site.ts';

export interface CommandResult {
  code: number;
  stdout: string;
  stderr: string;
}

let runs = 0;
let lastRun: Promise<unknown> = Promise.resolve();

/**
 * Commands run one at a time, since each takes over the process's folder, environment and output.
 * A command that serves, waits for a signal or reads its input needs a process of its own.
 */
export function runInProcess(cwd: string, ...args: string[]): Promise<CommandResult> {
  const run = lastRun.then(() => runCommand(cwd, args));
  lastRun = run.catch(() => undefined);
  return run;
}

async function runCommand(cwd: string, args: string[]): Promise<CommandResult> {
  const output = { stdout: '', stderr: '' };
  const collect = (stream: keyof typeof output) => (text) => ((output[stream] += text), true);
  const collectLine =
    (stream: keyof typeof output) =>
    (...parts) =>
      collect(stream)(`${format(...parts)}\n`);

  const restorers = [
    enterFolder(cwd),
    replaceEnvironment(GIT_ENV),
    removeNewErrorListeners(process.stdout),
    replace(process, { argv: [process.execPath, PROGRAM, ...args], exitCode: undefined }),
    replace(process.stdout, { write: collect('stdout'), isTTY: false }),
    replace(process.stderr, { write: collect('stderr'), isTTY: false }),
    replace(console, { log: collectLine('stdout'), error: collectLine('stderr') }),
  ];

  try {
    // The query makes Node evaluate the program's entry again, and none of the modules that it imports.
    await import(`${pathToFileURL(PROGRAM)}?run=${++runs}`);
    return { code: Number(process.exitCode ?? 0), ...output };
  } finally {
    for (const restore of restorers) restore();
  }
}

// Each of these returns the function that undoes it.

function replace(target: object, values: object) {
  const before = Object.fromEntries(Object.keys(values).map((key) => [key, target[key]]));
  Object.assign(target, values);
  return () => Object.assign(target, before);
}

function enterFolder(folder: string) {
  const before = process.cwd();
  process.chdir(folder);
  return () => process.chdir(before);
}

function replaceEnvironment(variables: object) {
  const before = { ...process.env };
  const setAll = (values: object) => {
    for (const name of Object.keys(process.env)) Reflect.deleteProperty(process.env, name);
    Object.assign(process.env, values);
  };
  setAll(variables);
  return () => setAll(before);
}

function removeNewErrorListeners(stream: NodeJS.WriteStream) {
  const before = stream.listeners('error');
  return () => {
    for (const listener of stream.listeners('error'))
      if (!before.includes(listener)) stream.off('error', listener as () => void);
  };
}
