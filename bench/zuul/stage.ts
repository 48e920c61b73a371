/** One forge and one configuration, on which either side runs. */
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { APP } from '../../spec/forges/forge.ts';
import { GerritForge } from '../../spec/forges/gerrit/forge.ts';
import { processInfo } from '../../spec/support/processes.ts';
import { inScratchFolder, waitFor } from '../rig.ts';
import { Side } from './sides.ts';

export type SideName = 'zuul' | 'sluice';

export interface Stage {
  folder: string;
  forge: GerritForge;
  /** The replies that jobs wait for, by the job's name. */
  held: Map<string, { writeHead(status: number): { end(): void } }>;
  /** Writes the configuration project, in which `app` has these jobs in its gate. */
  configure(window: number, jobs: object[]): void;
  /** Resolves once the tenant is loaded and all is quiet. */
  start(more?: { sections?: object; projects?: string[]; tenant?: string }): Promise<Side>;
}

/** The forge runs in this process, which does little else. */
export const forgeCpuMs = () => processInfo(process.pid)!.cpuMs;

export function onStage<T>(name: SideName, play: (stage: Stage) => Promise<T>): Promise<T> {
  return inScratchFolder(async (folder) => {
    const [forge, held] = [new GerritForge(folder), new Map()];
    const holder = createServer((request, response) => held.set(request.url!.slice(1), response));
    await Promise.all([forge.start(), once(holder.listen(0, '127.0.0.1'), 'listening')]);
    let side: Side | undefined;

    function configure(window: number, jobs: object[]): void {
      const source = {
        gerrit: { 'config-projects': [{ config: { 'load-branch': 'main' } }], 'untrusted-projects': [APP] },
      };
      writeFileSync(join(folder, 'main.yaml'), JSON.stringify([{ tenant: { name: 'main', source } }]));
      forge.push(configuration(window, jobs, holder.address().port), 'main', 'config');
      forge.repo(APP);
    }

    async function start({ sections = {}, projects = ['config', APP], tenant = 'main' } = {}) {
      side = new Side({ folder, forge, sections, projects });
      await side[name]();
      await waitFor(
        async () => forge.ssh.streams.size > 0 && (await side.get(`tenant/${tenant}/pipelines`))?.length > 0,
        1000,
      );
      await side.meter.untilQuiet();
      return side;
    }

    try {
      return await play({ folder, forge, held, configure, start });
    } catch (error) {
      console.error(side?.log, forge.faults.slice(0, 3));
      throw error;
    } finally {
      await side?.stop();
      holder.close().closeAllConnections();
      await forge.stop();
    }
  });
}

function configuration(window: number, jobs: object[], port: number) {
  const reporting = (votes: object) => ({
    success: { gerrit: votes },
    failure: { gerrit: { Verified: -2 } },
  });
  const on = (more: object) => ({ trigger: { gerrit: [{ event: 'comment-added', ...more }] } });
  const playbook = (tasks: object[]) => JSON.stringify([{ hosts: 'localhost', gather_facts: false, tasks }]);

  const gate = {
    name: 'gate',
    manager: 'dependent',
    ...on({ approval: [{ 'Code-Review': 2 }], username: 'reviewer' }),
    window,
    'window-floor': window,
    'window-ceiling': window,
    ...reporting({ Verified: 2, submit: true }),
  };
  const items = [
    { pipeline: gate },
    {
      pipeline: {
        name: 'check',
        manager: 'independent',
        ...on({ comment: '(?s).*recheck' }),
        ...reporting({ Verified: 1 }),
      },
    },
    { semaphore: { name: 'closed', max: 0 } },
    { job: { name: 'base', parent: null, 'ansible-version': '11' } },
    { job: { name: 'nothing', run: 'nothing.yaml' } },
    { job: { name: 'waiting', run: 'nothing.yaml', semaphores: 'closed' } },
    ...[0, 1, 2].map((n) => ({ job: { name: `held${n}`, run: 'held.yaml', files: '^head$' } })),
    { project: { name: APP, check: { jobs: ['nothing'] }, gate: { jobs } } },
  ];

  return {
    'zuul.yaml': JSON.stringify(items, undefined, 2),
    'nothing.yaml': playbook([]),
    'held.yaml': playbook([{ uri: { url: `http://127.0.0.1:${port}/{{ zuul.job }}`, timeout: 7200 } }]),
  };
}
