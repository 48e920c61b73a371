import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';
import { git, GIT_ENV } from '../support/git.ts';
import { scratchFolder } from '../support/scratch.ts';

const PROGRAM = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));

/** Starts the built program. It is stopped, at the latest, when the test ends. */
export function startSluice(cwd: string, args: string[], env = {}) {
  const child = spawn(process.execPath, [PROGRAM, ...args], { cwd, env: { ...GIT_ENV, ...env } });
  const output = { stdout: '', stderr: '' };
  child.stdout.setEncoding('utf8').on('data', (text) => (output.stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text) => (output.stderr += text));

  const ended = once(child, 'close').then(([code]) => ({ code, ...output }));
  const stop = (signal: NodeJS.Signals = 'SIGTERM') => {
    child.kill(signal);
    return ended;
  };
  onTestFinished(async () => void (await stop()));
  return { output, ended, stop };
}

export function sluice(cwd: string, ...args: string[]) {
  return startSluice(cwd, args).ended;
}

/** Commits in a working copy, and gives the commit's id. */
export function commit(folder: string, files: Record<string, string>, message = 'An edit'): string {
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), text);
  }
  git(folder, ['add', '--all']);
  git(folder, ['commit', '--quiet', '--message', message]);
  return git(folder, ['rev-parse', 'HEAD']);
}

/** Starts the demo with a temporary folder of its own. */
export function startDemo(...args: string[]) {
  const folder = scratchFolder();
  return {
    ...startSluice(folder, ['demo', ...args], { TMPDIR: folder }),
    leftovers: () => readdirSync(folder),
  };
}
