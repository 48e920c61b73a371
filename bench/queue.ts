/** How the cost of a result and of a reset depends on the length of the queue. The window has no limit. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { TestSite } from '../spec/support/site.ts';
import { repeated, type Figure } from './figure.ts';
import {
  costOf,
  exists,
  meterOf,
  plainChanges,
  prepareChanges,
  stopwatch,
  waitFor,
  withSite,
} from './rig.ts';

/** Results are timed in rounds, of which the first warms up. */
const [ROUNDS, RESULTS] = [6, 10];

export async function benchResults(): Promise<Figure[]> {
  const figures = [];
  for (const queued of [10, 100, 1000, 10_000]) figures.push(...(await result(queued)));
  return figures;
}

export async function benchResets(): Promise<Figure[]> {
  return [...(await repeated(3, () => reset(50))), ...(await repeated(3, () => reset(500)))];
}

/** A fifo, so that waiting costs no processor time. */
const blockOn = (path: string) => `mkfifo ${path}.new && mv ${path}.new ${path} && cat ${path}`;

export async function allStarted(site: TestSite, count: number): Promise<void> {
  await waitFor(async () => {
    await meterOf(site).untilQuiet();
    return (await site.items()).filter(({ jobs }) => jobs.length > 0).length === count;
  });
}

/** One slot serves the queue. Each result is followed by its merge and report, and by the start of the next job. */
function result(queued: number): Promise<Figure[]> {
  const plan = (folder: string) => ({
    gate: ['window: 0'],
    settings: ['max_builds=1'],
    projects: {
      app: {
        'zuul.yaml': '- job: {name: test, run: test.sh}\n- project: {gate: {jobs: [test]}}\n',
        'test.sh': `test $((ZUUL_CHANGE % ${RESULTS})) != 1 || { ${blockOn(`${folder}/held-$ZUUL_CHANGE`)}; }`,
      },
    },
  });

  const count = queued + ROUNDS * RESULTS;
  const raiseLimit = (site: TestSite) =>
    site.writeTenants({ main: ['app'] }, { main: { 'max-changes-per-pipeline': count } });

  async function measure(site: TestSite): Promise<Figure[]> {
    prepareChanges(site.repo('app'), plainChanges(count)).submit();
    await allStarted(site, count);

    let held = 1;
    async function round(): Promise<Figure[]> {
      const read = stopwatch(site);
      writeFileSync(join(site.folder, `held-${held}`), '');
      held += RESULTS;
      await waitFor(() => exists(site, `held-${held}`));
      return costOf(`One result with ${queued} queued`, read(), RESULTS);
    }

    await round();
    return repeated(ROUNDS - 1, round);
  }

  return withSite(plan, measure, raiseLimit);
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
    return costOf(`Reset of ${behind}`, read());
  });
}
