/** Pages of a million builds, through the API of a node with the default SQLite. */
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { historyStore } from '../history/store.ts';
import type { HistoryRecord } from '../model/builds/history.ts';
import { median, type Figure } from './figure.ts';
import { NOOP_SITE, withSite } from './rig.ts';

const BUILDSETS = 100_000;
const JOBS_EACH = 10;
const BATCH = 100;
const REPEATS = 11;

const QUERIES = [
  'builds',
  'builds?project=org/p7',
  'builds?job_name=job-33',
  'builds?project=org/p7&job_name=job-33',
  'builds?job_name=job-33&result=FAILURE',
  'builds?project=org/p7&branch=stable&pipeline=gate&result=FAILURE',
  'builds?pipeline=gate&branch=stable&result=FAILURE',
  'builds?change=12345',
  'builds?job_name=job-3*',
  'builds?result=SUCCESS&result=FAILURE',
  'builds?project=org/p7&idx_max=200000',
  'builds?skip=10000',
  'buildsets?project=org/p7&pipeline=gate',
];

/** It has to read every build. */
const WORST = 'builds?job_name=*nothing*';

export function benchHistory(): Promise<Figure[]> {
  return withSite(NOOP_SITE, async (site) => {
    await site.node!.stop();
    const path = join(site.folder, 'state/history.sqlite');
    const figures = await fill(path);
    await site.start();

    for (const query of [...QUERIES, WORST]) {
      const timesMs = [];
      for (let n = 0; n < REPEATS; n++) {
        const startMs = performance.now();
        const rows = await site.get(`/api/tenant/main/${query}`);
        timesMs.push(performance.now() - startMs);
        if (!Array.isArray(rows) || (rows.length === 0) !== (query === WORST))
          throw new Error(`${query} gave a wrong answer.`);
      }
      figures.push({ name: query, value: median(timesMs), unit: 'ms' });
    }
    return figures;
  });
}

async function fill(path: string): Promise<Figure[]> {
  const store = historyStore({ kind: 'sqlite', path });
  const startMs = performance.now();

  for (let first = 0; first < BUILDSETS; first += BATCH) {
    await store.append(
      'bench',
      Array.from({ length: BATCH }, (_, n) => ({ sequence: first + n + 1, record: recordOf(first + n) })),
    );
  }
  const seconds = (performance.now() - startMs) / 1000;
  await store.analyze();
  await store.close();

  return [
    { name: 'Builds stored', value: (BUILDSETS * JOBS_EACH) / seconds, unit: 'a second' },
    { name: 'The file', value: statSync(path).size / 2 ** 20, unit: 'MB' },
  ];
}

/** 499 projects share 200 jobs. Two in three buildsets are of `check`, one in seven is for `stable`, and one build in 19 fails. */
function recordOf(n: number): HistoryRecord {
  const [project, atMs] = [n % 499, Date.now() - 1000 * (BUILDSETS - n)];
  const uuid = () => crypto.randomUUID().replaceAll('-', '');
  const change = Math.floor(n / 3);
  const ref = {
    project: `org/p${project}`,
    branch: n % 7 ? 'main' : 'stable',
    change,
    patchset: 1,
    ref: `refs/changes/${change}/1`,
    label: `org/p${project}#${change}`,
  };

  return {
    type: 'builds',
    buildset: {
      uuid: uuid(),
      tenant: 'main',
      pipeline: n % 3 ? 'check' : 'gate',
      item: uuid(),
      event: uuid(),
      refs: [ref],
      enqueuedAtMs: atMs,
      startedAtMs: atMs,
      result: 'SUCCESS',
    },
    builds: Array.from({ length: JOBS_EACH }, (_, job) => ({
      uuid: uuid(),
      job: `job-${(project + 13 * job) % 200}`,
      ref: 0,
      voting: true,
      dependencies: [],
      result: (n + job) % 19 ? 'SUCCESS' : 'FAILURE',
      startedAtMs: atMs,
      endedAtMs: atMs + 500,
      logUrl: `https://ci.example.org/api/tenant/main/build/${uuid()}/logs/`,
    })),
  };
}
