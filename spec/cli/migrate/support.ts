import { spawnSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { load } from 'js-yaml';
import { expect } from 'vitest';
import { runInProcess } from '../../support/in-process.ts';
import { scratchFolder } from '../../support/scratch.ts';

export const CI = '.github/workflows/ci.yml';

/** A project named app that has these files. */
export function projectWith(files: Record<string, string | Buffer>): string {
  const folder = join(scratchFolder(), 'app');
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content);
  }
  return folder;
}

/** Migrates a project. The command succeeds only if what it wrote loads. */
export async function migrateFiles(files: Record<string, string | Buffer>) {
  const { code, stdout, stderr } = await runInProcess(
    projectWith(files),
    'migrate',
    '--github-actions',
    '--json',
  );
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });

  const { configuration, jobs: summaries, not_carried_over: notes } = JSON.parse(stdout);
  const items = load(configuration) as Record<string, { name: string }>[];
  const jobs = Object.fromEntries(items.filter(({ job }) => job).map(({ job }) => [job.name, job]));
  const project = items.find((item) => item.project)?.project;
  const said = notes.map(({ fails, message }) => `${fails ? 'to do' : 'note'}: ${message}`).join('\n');
  return { configuration, items, jobs, project, summaries, notes, said };
}

/** Migrates a workflow for pull requests. It is given as an object, since JSON is YAML. */
export function migrate(workflow: object) {
  return migrateFiles({ [CI]: JSON.stringify({ on: 'pull_request', ...workflow }, null, 2) });
}

export async function migrateJob(job: object, workflow = {}) {
  const test = { 'runs-on': 'ubuntu-latest', steps: [{ run: 'make' }], ...job };
  const migration = await migrate({ ...workflow, jobs: { test } });
  return { ...migration, job: migration.jobs['app-test'] };
}

/** Runs a migrated job's script in an empty folder. The steps' titles are left out of `lines`. */
export function runScript({ script }, env = {}) {
  const [folder, temporary] = [scratchFolder(), scratchFolder()];
  const file = join(temporary, 'script');
  writeFileSync(file, [script].flat().join('\n'), { mode: 0o755 });

  const { status, stdout, stderr } = spawnSync(file, {
    cwd: folder,
    env: { PATH: process.env.PATH, TMPDIR: temporary, ...env },
    encoding: 'utf8',
  });
  const lines = stdout.split('\n').filter((line) => line !== '' && !line.startsWith('--- '));
  return { status, lines, stderr, folder };
}
