/** Sites that are large in some way. */
import { spawnSync } from 'node:child_process';
import { PROGRAM, TestSite } from '../spec/support/site.ts';
import { repeated, sampled, timesOf, type Figure } from './figure.ts';
import { allStarted } from './queue.ts';
import {
  costOf,
  drainGate,
  exists,
  inScratchFolder,
  NOOP_SITE,
  plainChanges,
  prepareChanges,
  stopwatch,
  waitFor,
  withSite,
} from './rig.ts';

const [FILES, COMMITS] = [50_000, 20_000];
const TENANTS = 100;
const QUEUED = 1000;

const range = (count: number) => Array.from({ length: count }, (_, n) => n);

export function benchLargeRepository(): Promise<Figure[]> {
  function fill(site: TestSite): void {
    const app = site.repo('app');
    const pathOf = (n: number) => `src/${n % 50}/${(n % 1000) - (n % 50)}/${n}.txt`;
    const files = Object.fromEntries(range(FILES).map((n) => [pathOf(n), `${n}\n`.repeat(100)]));
    const edits = range(COMMITS).map((n) => ({ files: { [pathOf(n)]: `${n}` }, parents: [`:${n + 1}`] }));

    app.setRefs({
      'refs/heads/main': app.commits([{ files, parents: ['refs/heads/main'] }, ...edits]).at(-1)!,
    });
  }

  async function measure(site: TestSite): Promise<Figure[]> {
    const app = site.repo('app');
    await drainGate(site, 20);
    const noop = await repeated(3, async () =>
      costOf('A noop change in a large repository', await drainGate(site, 100), 100),
    );

    app.push({ 'zuul.yaml': '- job: {name: test, run: test.sh}\n- project: {gate: {jobs: [test]}}\n' });
    app.push({ 'test.sh': `test $(find src -type f | wc -l) = ${FILES}` });
    const checkedOut = await repeated(3, async () =>
      costOf('A change whose job checks that repository out', await drainGate(site, 1)),
    );
    return [...noop, ...checkedOut];
  }

  return withSite(NOOP_SITE, measure, fill);
}

/** Each tenant has one project, and all approve five changes at the same moment. */
export function benchTenants(): Promise<Figure[]> {
  const names = range(TENANTS).map((n) => `app${n}`);
  const plan = () => ({
    projects: Object.fromEntries(names.map((name) => [name, NOOP_SITE().projects.app])),
  });
  const split = (site: TestSite) =>
    site.writeTenants(Object.fromEntries(names.map((name) => [name, [name]])));

  async function round(site: TestSite, number: number): Promise<Figure[]> {
    const all = names.map((name) =>
      prepareChanges(site.repo(name), plainChanges(5, 5 * number), `c${number}-`),
    );

    const read = stopwatch(site);
    for (const { submit } of all) submit();
    await waitFor(
      () => names.every((name) => !exists(site, `repos/${name}.git/refs/for/main/c${number}-4`)),
      50,
    );
    const reading = read();

    if (names.some((name) => site.repo(name).paths('main').length !== 5 * number + 6))
      throw new Error('Not every change has merged.');
    return costOf(`A noop change with ${TENANTS} tenants at work`, reading, 5 * TENANTS);
  }

  async function measure(site: TestSite): Promise<Figure[]> {
    const ready = {
      name: `Start with ${TENANTS} tenants`,
      value: await restart(site, 'SIGTERM'),
      unit: 'ms',
    };
    let rounds = 0;
    return [ready, ...(await repeated(3, () => round(site, rounds++)))];
  }

  return withSite(plan, measure, split);
}

/** From the start of the program until it is ready, and its status has every item with its job. */
export function benchRestart(): Promise<Figure[]> {
  const plan = () => ({
    gate: ['window: 0'],
    settings: ['max_builds=1'],
    projects: {
      app: {
        'zuul.yaml': '- job: {name: test, run: test.sh}\n- project: {gate: {jobs: [test]}}\n',
        'test.sh': 'sleep 3600',
      },
    },
  });

  return withSite(plan, async (site) => {
    const empty = await repeated(3, async () => [
      { name: 'Start with nothing queued', value: await restart(site, 'SIGTERM'), unit: 'ms' },
    ]);
    prepareChanges(site.repo('app'), plainChanges(QUEUED)).submit();
    await allStarted(site, QUEUED);

    const isBack = async () => (await site.items()).filter(({ jobs }) => jobs.length > 0).length === QUEUED;
    const full = await repeated(3, async () => [
      { name: `Start with ${QUEUED} queued`, value: await restart(site, 'SIGTERM', isBack), unit: 'ms' },
      { name: 'The same after kill -9', value: await restart(site, 'SIGKILL', isBack), unit: 'ms' },
    ]);
    return [...empty, ...full];
  });
}

async function restart(site: TestSite, signal: NodeJS.Signals, isBack = async () => true): Promise<number> {
  await site.node!.stop(signal);
  const startMs = performance.now();
  await site.start();
  await waitFor(isBack, 20);
  return performance.now() - startMs;
}

/** A generated tenant, at two sizes. Each project has 25 jobs, which inherit from one another. */
export async function benchTenantSize(): Promise<Figure[]> {
  return [await coldCheck(60), await coldCheck(600)];
}

function coldCheck(size: number): Promise<Figure> {
  function configurationOf(project: string): string {
    const jobs = range(25).map(
      (n) =>
        `- job:\n    name: ${project}-${n}\n    parent: ${n > 0 ? `${project}-${n >> 1}` : 'base'}\n` +
        `    run: ci/${n}.yaml\n    files: ['^src/${n}/.*']\n    vars: {shard: ${n}, suite: {name: ${project}}}\n`,
    );
    return `${jobs.join('')}- project: {gate: {jobs: [${range(25).map((n) => `${project}-${n}`)}]}}\n`;
  }

  return inScratchFolder(async (folder) => {
    const projects = range(size).map((n) => [`app${n}`, { 'zuul.yaml': configurationOf(`app${n}`) }]);
    const { file } = new TestSite(folder, { projects: Object.fromEntries(projects) });

    const timesMs = await timesOf(3, () => {
      const { stdout, status } = spawnSync(process.execPath, [PROGRAM, 'check', '-c', file], {
        encoding: 'utf8',
      });
      if (status !== 0 || !stdout.includes(`${size + 1} projects`))
        throw new Error(`The check failed: ${stdout}`);
    });
    return sampled(`Cold check of ${size} projects with ${25 * size} jobs`, timesMs, 'ms');
  });
}
