import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';

import { linesOf, reportOn, submit } from '../e2e/rig.ts';
import type { RunningNode, SitePlan, TestSite } from '../support/site.ts';
import { until } from '../support/wait.ts';
import { samplesOf, StatsdServer } from './listeners.ts';

export async function statsdServer(): Promise<StatsdServer> {
  const server = await new StatsdServer().listen();
  onTestFinished(() => server.close());
  return server;
}

/** Its job passes once the site has a file `go`. For a change that adds `bad`, it fails once there is a file `fail`. */
export function watchedSite(folder: string, settings: string[] = []): SitePlan {
  const script = `
    echo $ZUUL_CHANGE >> ${folder}/started
    if [ -e bad ] && [ ! -e good ]; then sign=fail; else sign=go; fi
    until [ -e ${folder}/$sign ]; do sleep 0.02; done
    test ! -e bad
  `;
  const config = `
- job: {name: unit.test, run: test.sh, nodeset: {nodes: [{name: one, label: small.vm}]}, semaphores: [lock]}
- semaphore: {name: lock, max: 5}
- project: {queue: shared, gate: {jobs: [unit.test]}}`;

  return {
    projects: { 'org/my.app': { 'zuul.yaml': config, 'test.sh': script } },
    config: '- queue: {name: shared}\n',
    settings: [
      'hostname=one.example.org',
      '[provider here]',
      'driver=local',
      'labels=small.vm',
      'cores=2',
      ...settings,
    ],
  };
}

export const give = ({ folder }: TestSite, sign: string) => writeFileSync(join(folder, sign), '');
export const withdraw = ({ folder }: TestSite, sign: string) => rmSync(join(folder, sign));
export const started = (site: TestSite, count: number) =>
  until(() => linesOf(site, 'started').length >= count);

/** A bad change fails with a good one behind it, which is tested again and merges. `meanwhile` sees both running. */
export async function gateWithReset(
  site: TestSite,
  meanwhile: () => unknown = () => undefined,
): Promise<void> {
  const app = site.repo('org/my.app');
  submit(app, 'bad', { bad: '' });
  await started(site, 1);
  const good = submit(app, 'good', { good: '' });
  await started(site, 2);
  await meanwhile();

  give(site, 'fail');
  await started(site, 3);
  give(site, 'go');
  await reportOn(app, good);
  await until(async () => (await site.items()).length === 0);
}

export async function scrape(site: TestSite, token?: string): Promise<Record<string, number>> {
  return samplesOf(await (await site.request('/metrics', token)).text());
}

export function entriesOf({ log }: { log: string }) {
  return log
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line));
}

/** Where a role's `prometheus_port` has come to be. */
export async function probeUrl(node: RunningNode, role: string): Promise<string> {
  return until(() => entriesOf(node).find((entry) => entry.role === role)?.url);
}

export const probePort = ['prometheus_addr=127.0.0.1', 'prometheus_port=0'];

export async function healthAt(url: string): Promise<string> {
  const [live, ready, status] = await Promise.all(
    ['live', 'ready', 'status'].map((path) => fetch(`${url}/health/${path}`)),
  );
  return `${live.status} ${ready.status} ${await status.text()}`;
}

// The prefixes of the statsd names of `watchedSite`.
export const GATE = 'zuul.tenant.main.pipeline.gate';
export const BRANCH = `${GATE}.project.local.org_my_app.main`;
export const JOB = `${BRANCH}.job.unit_test`;
export const EXECUTOR = 'zuul.executor.one_example_org';

export const pick = (wanted: object, read: (name: string) => unknown) =>
  Object.fromEntries(Object.keys(wanted).map((name) => [name, read(name)]));
export const eventually = (wanted: object, read: (name: string) => unknown) =>
  expect.poll(() => pick(wanted, read), { timeout: 30_000 }).toEqual(wanted);
