/** What a job that does nothing costs. It needs bubblewrap, and the Ansible that `.ci/install` puts in place. */
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { peer } from '../spec/interop/peers.ts';
import { median, type Figure } from './figure.ts';
import { plainChanges, prepareChanges, waitFor, withSite } from './rig.ts';

const RUNS = 11;
const PLAYBOOK = '- {hosts: localhost, gather_facts: false, tasks: []}\n';

export async function benchJobs(): Promise<Figure[]> {
  return [
    {
      name: 'A script that does nothing, with no sandbox',
      value: await job('run.sh', 'nullwrap'),
      unit: 'ms',
    },
    {
      name: 'A script that does nothing, in bubblewrap',
      value: await job('run.sh', 'bubblewrap'),
      unit: 'ms',
    },
    {
      name: 'A playbook that does nothing, in bubblewrap',
      value: await job('run.yaml', 'bubblewrap'),
      unit: 'ms',
    },
    { name: 'That playbook with a bare ansible-playbook', value: await bare(), unit: 'ms' },
  ];
}

/** From the executor's taking the build until it has the result, with its workspace made and its logs kept. */
function job(run: string, wrapper: string): Promise<number> {
  const config = `- job: {name: test, run: ${run}, ansible-version: 11}\n- project: {gate: {jobs: [test]}}\n`;
  const plan = () => ({
    wrapper,
    settings: [`ansible_root=${peer('ansible')}`],
    projects: { app: { 'zuul.yaml': config, 'run.sh': '', 'run.yaml': PLAYBOOK } },
  });

  return withSite(plan, async (site) => {
    const app = site.repo('app');

    for (const [n, files] of plainChanges(RUNS).entries()) {
      const { commits, submit } = prepareChanges(app, [files], `run${n}-`);
      submit();
      await waitFor(() => app.note(commits[0]!), 250);
    }

    await waitFor(async () => (await site.pipeline()).recent.length === RUNS);
    const builds = (await site.pipeline()).recent.map(({ jobs: [build] }) => build);
    if (builds.some(({ result }) => result !== 'SUCCESS')) throw new Error('A job has failed.');
    return median(builds.map(({ elapsed_time: elapsed }) => elapsed));
  });
}

function bare(): Promise<number> {
  return withSite(
    () => ({ projects: {} }),
    async ({ folder }) => {
      writeFileSync(join(folder, 'run.yaml'), PLAYBOOK);
      const timesMs = Array.from({ length: RUNS }, () => {
        const startedAt = performance.now();
        execFileSync(peer('ansible/11/bin/ansible-playbook'), ['run.yaml'], { cwd: folder, stdio: 'ignore' });
        return performance.now() - startedAt;
      });
      return median(timesMs);
    },
  );
}
