import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { onTestFinished } from 'vitest';

import { createLocalSource } from '../../drivers/local/source.ts';
import type { JobProject, Playbook, RunnableJob } from '../../model/job.ts';
import type { BuildContext, RunAttempt } from '../../model/work/executor.ts';
import { createExecutor } from '../../workers/executor/executor.ts';
import type { ExecutorOptions } from '../../workers/executor/services.ts';
import { changeOf, memoryBlobs } from '../local/forge.ts';
import { TestRepository, type Files } from '../support/git.ts';
import { scratchFolder } from '../support/scratch.ts';
import { until } from '../support/wait.ts';
import { executorDefaults } from './defaults.ts';

export const EXECUTOR = { node: 'node-1', incarnation: 'first' };

export function jobProject(project = 'org/app', more: Partial<JobProject> = {}): JobProject {
  return { connection: 'local', project, canonicalName: `local/${project}`, defaultBranch: 'main', ...more };
}

export function script(path: string, more: Partial<Playbook> = {}): Playbook {
  return { project: jobProject(), branch: 'main', path, trusted: false, ...more };
}

/** The step that a job's `script` becomes. */
export function inline(text: string, more: Partial<Playbook> = {}): Playbook {
  return script('', { script: text, ...more });
}

export function jobOf(more: Partial<RunnableJob> = {}): RunnableJob {
  const steps = { preRun: [], run: [script('run.sh')], postRun: [], cleanupRun: [] };
  return {
    name: 'test',
    project: jobProject(),
    requiredProjects: [],
    ...steps,
    variablesJson: '{}',
    ...more,
  };
}

/** Proposes a change to `org/app`, which fast-forwards its branch. */
export function contextFor(app: TestRepository, files: Files, branch = 'main'): BuildContext {
  const base = app.ref(`refs/heads/${branch}`)!;
  const change = changeOf(app.commit(files, base), { branch, number: 7, patchset: 2 });
  const future = { connection: 'local', project: 'org/app', branch, commit: change.commit };

  return {
    tenant: 'main',
    pipeline: 'gate',
    buildset: 'buildset-1',
    event: 'event-1',
    subject: { kind: 'change', change },
    ahead: [],
    future: [future],
    merge: { ...future, base, tree: app.git('rev-parse', `${change.commit}^{tree}`) },
  };
}

export function refContext(app: TestRepository, ref: string, oldCommit: string, newCommit: string) {
  const { merge, ...context } = contextFor(app, {});
  const update = { connection: 'local', project: 'org/app', ref, oldCommit, newCommit };
  return { ...context, future: [], subject: { kind: 'ref', update } } as const;
}

export const lines = (text: string) => text.trimEnd().split('\n');

/** Whether a process exists and is not a zombie. */
export function isAlive(pid: number): boolean {
  try {
    process.kill(pid, 0);
    return !existsSync('/proc') || !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'latin1'));
  } catch {
    return false;
  }
}

/** The ids that a job has printed as `pid=<id>`. */
export function pidsIn(output: string): number[] {
  return [...output.matchAll(/^pid=(\d+)\n/gm)].map(([, pid]) => Number(pid));
}

/** A real executor on a real local forge that has the project `org/app`. */
export function createRig(options: Partial<ExecutorOptions> = {}, folder = scratchFolder()) {
  const root = join(folder, 'repos');
  const workDir = join(folder, 'work');
  const logsDir = join(folder, 'logs');
  const app = new TestRepository(root);
  app.push({ README: 'An application\n' });

  const log = pino({ level: 'silent' });
  const source = createLocalSource({ name: 'local', root, log });
  const blobs = memoryBlobs();
  const defaults = executorDefaults();
  const executor = createExecutor({
    executor: EXECUTOR,
    sources: new Map([['local', source]]),
    blobs,
    workDir,
    logsDir,
    ...defaults,
    logUrl: (uuid) => `http://ci.test/${uuid}/`,
    ...options,
  });
  onTestFinished(async () => {
    await executor.close();
    await source.close();
  });

  const told = [];
  const notify = async (_: string, message: unknown) => void told.push(message);
  const send = (request) =>
    executor.worker(request, {
      log,
      signal: new AbortController().signal,
      notify,
      observe: () => undefined,
    });
  let attempts = 0;

  /** An attempt that is ready to be granted. */
  async function plan(files: Files, job: Partial<RunnableJob> = {}, more: Partial<RunAttempt> = {}) {
    const attempt = `attempt${++attempts}`;
    const definition = await blobs.put(jobOf(job));
    const context = more.context ?? contextFor(app, files);
    const request = {
      type: 'run-attempt',
      attempt,
      executor: EXECUTOR,
      number: 1,
      voting: true,
      definition,
      context,
    };
    const file = (name: string) => join(logsDir, attempt, name);
    const read = (name: string) => (existsSync(file(name)) ? readFileSync(file(name), 'utf8') : '');
    const heard = (type: string) =>
      until(() => told.find((each) => each.attempt === attempt && each.type === type));

    return {
      attempt,
      context,
      file,
      read,
      heard,
      grant: () => send({ ...request, ...more }),
      cancel: () => send({ type: 'cancel-attempt', attempt }),
      resume: () => send({ type: 'resume-attempt', attempt }),
      output: () => read('job-output.txt'),
      /** The output without the executor's own lines. */
      printed: () => read('job-output.txt').replace(/^\[sluice .*\n/gm, ''),
      outcome: async () => (await heard('attempt-ended')).outcome,
    };
  }

  async function start(...args: Parameters<typeof plan>) {
    const build = await plan(...args);
    await build.grant();
    return build;
  }

  async function run(...args: Parameters<typeof plan>) {
    const build = await start(...args);
    return { ...build, ...(await build.outcome()) };
  }

  const workspaceOf = ({ attempt }) => join(workDir, readdirSync(workDir)[0], attempt);

  return {
    workspaceOf,
    folder,
    root,
    workDir,
    logsDir,
    app,
    blobs,
    keystore: defaults.keystore,
    executor,
    told,
    send,
    plan,
    start,
    run,
  };
}
