/** What a job that does nothing costs. It needs bubblewrap, and the Ansible that `.ci/install` puts in place. */
import { peer } from '../spec/interop/peers.ts';
import { sampled, type Figure } from './figure.ts';
import { bareAnsible } from './floors.ts';
import { plainChanges, prepareChanges, waitFor, withSite } from './rig.ts';

const RUNS = 11;
const PLAYBOOK = '- {hosts: localhost, gather_facts: false, tasks: []}\n';

export async function benchJobs(): Promise<Figure[]> {
  return [
    sampled('A script that does nothing, with no sandbox', await job('run.sh', 'nullwrap'), 'ms'),
    sampled('A script that does nothing, in bubblewrap', await job('run.sh', 'bubblewrap'), 'ms'),
    sampled('A playbook that does nothing, in bubblewrap', await job('run.yaml', 'bubblewrap'), 'ms'),
    await bareAnsible(PLAYBOOK, RUNS),
  ];
}

/** From the executor's taking the build until it has the result, with its workspace made and its logs kept. */
function job(run: string, wrapper: string): Promise<number[]> {
  const config = `- job: {name: test, run: ${run}, ansible-version: 11}\n- project: {gate: {jobs: [test]}}\n`;
  const plan = () => ({
    wrapper,
    settings: [`ansible_root=${peer('ansible')}`],
    projects: { app: { 'zuul.yaml': config, 'run.sh': '', 'run.yaml': PLAYBOOK } },
  });

  return withSite(plan, async (site) => {
    const app = site.repo('app');

    for (const [n, files] of plainChanges(RUNS + 1).entries()) {
      const { commits, submit } = prepareChanges(app, [files], `run${n}-`);
      submit();
      await waitFor(() => app.note(commits[0]!), 250);
    }

    await waitFor(async () => (await site.pipeline()).recent.length === RUNS + 1);
    const builds = (await site.pipeline()).recent.map(({ jobs: [build] }) => build);
    if (builds.some(({ result }) => result !== 'SUCCESS')) throw new Error('A job has failed.');
    return builds.slice(0, RUNS).map(({ elapsed_time: elapsed }) => elapsed);
  });
}
