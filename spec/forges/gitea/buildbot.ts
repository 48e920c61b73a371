/** A real Buildbot that builds a Gitea's test branches. Its triggers and its reporter are the manual's own lines. */
import { execFile, spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { promisify } from 'node:util';

import { freePort, peer } from '../../interop/peers.ts';
import { GIT_ENV } from '../../support/git.ts';
import type { GiteaForge } from './forge.ts';

export const BUILDBOT_ACCOUNT = 'buildbot';
export const BUILDBOT_STATUS = 'buildbot/tests';

const HOOK_SECRET = 'buildbot-secret';
const RESULTS = ['success', 'warnings', 'failure', 'skipped', 'exception', 'retry', 'cancelled'];

export interface BuildbotPlan {
  projects: string[];
  /** Runs in a checkout. It has `$BRANCH`, `$PROJECT`, `$GITEA`, from which it may clone, and `$SHARED`, a folder. */
  script: string;
  workers?: number;
}

/** Gives the first block of a language that stands under a heading of the manual. */
export function exampleIn(page: string, heading: string, language: string): string {
  const text = readFileSync(new URL(`../../../docs/${page}`, import.meta.url), 'utf8');
  return text.split(`\n## ${heading}\n`)[1]!.split(`\`\`\`${language}\n`)[1]!.split('```')[0]!;
}

export class Buildbot {
  url = '';
  readonly folder: string;
  #process?: ChildProcess;

  constructor(folder: string) {
    this.folder = folder;
  }

  async start(forge: GiteaForge, plan: BuildbotPlan): Promise<void> {
    const port = await freePort();
    this.url = `http://127.0.0.1:${port}`;
    mkdirSync(this.folder, { recursive: true });

    await forge.addUser(BUILDBOT_ACCOUNT);
    const token = await forge.newToken(BUILDBOT_ACCOUNT, ['write:repository']);
    for (const project of plan.projects) {
      await forge.api(`PUT /repos/${project}/collaborators/${BUILDBOT_ACCOUNT}`, { permission: 'write' });
      const config = { url: `${this.url}/change_hook/gitea`, content_type: 'json', secret: HOOK_SECRET };
      await forge.api(`POST /repos/${project}/hooks`, {
        type: 'gitea',
        active: true,
        config,
        events: ['push'],
      });
    }

    writeFileSync(join(this.folder, 'master.cfg'), this.#configuration(plan, port, forge.server.url, token));
    const options = { cwd: this.folder, env: GIT_ENV };
    await promisify(execFile)(peer('buildbot/bin/buildbot'), ['create-master', '--quiet', '.'], options);

    const args = ['start', '--nodaemon', '.'];
    this.#process = spawn(peer('buildbot/bin/buildbot'), args, {
      ...options,
      stdio: 'ignore',
      detached: true,
    });
    while (
      !this.log.includes('BuildMaster is running') ||
      (await this.#connectedWorkers()) < (plan.workers ?? 1)
    ) {
      if (this.#process.exitCode !== null) throw new Error(`Buildbot has ended.\n${this.log}`);
      await delay(100);
    }
  }

  async stop(): Promise<void> {
    const child = this.#process;
    if (!child || child.exitCode !== null) return;

    const ended = once(child, 'exit');
    process.kill(-child.pid!, 'SIGKILL');
    await ended;
  }

  get log(): string {
    return readFileSync(join(this.folder, 'twistd.log'), { encoding: 'utf8', flag: 'a+' });
  }

  /** Every build, as Buildbot itself has recorded it. One that runs has no result. */
  async builds() {
    const { builds } = await this.#get('builds?property=*');
    return builds.map(({ properties, results }) => ({
      project: properties.project?.[0],
      branch: properties.branch?.[0],
      commit: properties.got_revision?.[0],
      result: RESULTS[results],
    }));
  }

  async #connectedWorkers(): Promise<number> {
    return (await this.#get('workers')).workers.filter(({ connected_to }) => connected_to.length > 0).length;
  }

  async #get(path: string) {
    return (await fetch(`${this.url}/api/v2/${path}`)).json();
  }

  #configuration(
    { projects, script, workers = 1 }: BuildbotPlan,
    port: number,
    gitea: string,
    token: string,
  ) {
    const withLogin = gitea.replace('//', `//${BUILDBOT_ACCOUNT}:${token}@`);
    const text = JSON.stringify;

    return `
from buildbot.plugins import reporters, schedulers, steps, util, worker

PROJECTS, HOOK_SECRET = ${text(projects)}, ${text(HOOK_SECRET)}
GITEA_URL, GITEA_TOKEN = ${text(gitea)}, ${text(token)}
WORKERS = [f"worker-{number}" for number in range(${workers})]

env = {"BRANCH": util.Property("branch"), "PROJECT": util.Property("project")}
env.update(GITEA=${text(withLogin)}, SHARED=${text(this.folder)})
factory = util.BuildFactory([
    steps.Git(repourl=util.Interpolate(${text(`${withLogin}/%(prop:project)s.git`)}), mode="full", method="clobber"),
    steps.ShellCommand(command=["sh", "-ec", ${text(script)}], env=env),
])

c = BuildmasterConfig = {
    "buildbotNetUsageData": None,
    "buildbotURL": ${text(`${this.url}/`)},
    "protocols": {"null": {}},
    "workers": [worker.LocalWorker(name) for name in WORKERS],
    "builders": [util.BuilderConfig(name="tests", workernames=WORKERS, factory=factory)],
    "www": {"port": "tcp:${port}:interface=127.0.0.1"},
    "db": {"db_url": "sqlite:///state.sqlite"},
}

${exampleIn('use/ci-recipes.md', 'Buildbot', 'python')}`;
  }
}
