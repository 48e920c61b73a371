/** How the cost of a result and of a reset depends on the length of the queue. The window has no limit. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { TestSite } from '../spec/support/site.ts';
import type { Figure } from './figure.ts';
import { exists, plainChanges, prepareChanges, stopwatch, waitFor, withSite } from './rig.ts';

const RESULTS = 20;

export async function benchResults(): Promise<Figure[]> {
  return [...(await result(10)), ...(await result(100)), ...(await result(1000))];
}

export async function benchResets(): Promise<Figure[]> {
  return [...(await reset(50)), ...(await reset(500))];
}

/** A fifo, so that waiting costs no processor time. */
const blockOn = (path: string) => `mkfifo ${path}.new && mv ${path}.new ${path} && cat ${path}`;

const allStarted = (site: TestSite, count: number) =>
  waitFor(async () => (await site.items()).filter(({ jobs }) => jobs.length > 0).length === count, 500);

/** One slot serves the queue. Each result is followed by its merge and report, and by the start of the next job. */
function result(queued: number): Promise<Figure[]> {
  const plan = (folder: string) => ({
    gate: ['window: 0'],
    settings: ['max_builds=1'],
    projects: {
      app: {
        'zuul.yaml': '- job: {name: test, run: test.sh}\n- project: {gate: {jobs: [test]}}\n',
        'test.sh': `case $ZUUL_CHANGE in 1 | ${RESULTS + 1}) ${blockOn(`${folder}/held-$ZUUL_CHANGE`)} ;; esac`,
      },
    },
  });

  return withSite(plan, async (site) => {
    prepareChanges(site.repo('app'), plainChanges(queued + RESULTS)).submit();
    await allStarted(site, queued + RESULTS);
    await waitFor(() => exists(site, 'held-1'));

    const read = stopwatch(site);
    writeFileSync(join(site.folder, 'held-1'), '');
    await waitFor(() => exists(site, `held-${RESULTS + 1}`));
    const { wallMs, cpuMs } = read();

    return [
      { name: `One result with ${queued} queued`, value: wallMs / RESULTS, unit: 'ms' },
      { name: `One result with ${queued} queued, processor time`, value: cpuMs / RESULTS, unit: 'ms' },
    ];
  });
}

/** From the failure of the head until the job of the last item has started again. The second holds the rest back. */
function reset(behind: number): Promise<Figure[]> {
  const jobs = ['head', 'second', 'last'];
  const plan = (folder: string) => ({
    gate: ['window: 0'],
    projects: {
      app: {
        'zuul.yaml': JSON.stringify([
          ...jobs.map((name) => ({ job: { name, run: `${name}.sh`, files: `^${name}$` } })),
          { project: { gate: { jobs: ['noop', ...jobs] } } },
        ]),
        'head.sh': `${blockOn(`${folder}/held`)}; exit 1`,
        'second.sh': 'sleep 3600',
        'last.sh': `echo >> ${folder}/runs`,
      },
    },
  });

  return withSite(plan, async (site) => {
    const runs = () => (exists(site, 'runs') ? readFileSync(join(site.folder, 'runs')).length : 0);
    prepareChanges(site.repo('app'), [
      { head: '' },
      { second: '' },
      ...plainChanges(behind - 2),
      { last: '' },
    ]).submit();
    await waitFor(() => runs() === 1 && exists(site, 'held'));

    const read = stopwatch(site);
    writeFileSync(join(site.folder, 'held'), '');
    await waitFor(() => runs() === 2);
    const { wallMs, cpuMs } = read();

    return [
      { name: `Reset of ${behind}`, value: wallMs, unit: 'ms' },
      { name: `Reset of ${behind}, processor time`, value: cpuMs, unit: 'ms' },
    ];
  });
}
