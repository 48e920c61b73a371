/** `npm run bench` runs the benchmarks, and `npm run bench -- throughput resets` some. They need Linux. */
import { writeFileSync } from 'node:fs';
import { cpus, totalmem } from 'node:os';
import { parseArgs } from 'node:util';
import { lineOf, type Figure } from './figure.ts';

const BENCHMARKS: Record<string, () => Promise<readonly Figure[]>> = {
  throughput: async () => (await import('./gate.ts')).benchThroughput(),
  latency: async () => (await import('./gate.ts')).benchLatency(),
  idle: async () => (await import('./gate.ts')).benchIdle(),
  results: async () => (await import('./queue.ts')).benchResults(),
  resets: async () => (await import('./queue.ts')).benchResets(),
  repository: async () => (await import('./scale.ts')).benchLargeRepository(),
  tenants: async () => (await import('./scale.ts')).benchTenants(),
  restart: async () => (await import('./scale.ts')).benchRestart(),
  'tenant-size': async () => (await import('./scale.ts')).benchTenantSize(),
  runtime: async () => (await import('./runtime.ts')).benchRuntime(),
  policies: async () => (await import('./policies.ts')).benchPolicies(),
  jobs: async () => (await import('./jobs.ts')).benchJobs(),
  containers: async () => (await import('./containers.ts')).benchContainers(),
  cache: async () => (await import('./cache.ts')).benchCache(),
  forges: async () => (await import('./forges.ts')).benchForges(),
  gitea: async () => (await import('./gitea.ts')).benchGitea(),
  external: async () => (await import('./external.ts')).benchExternal(),
  failover: async () => (await import('./cluster.ts')).benchFailover(),
  pool: async () => (await import('./pool.ts')).benchPool(),
  soak: async () => (await import('./soak.ts')).benchSoak(),
  viewers: async () => (await import('./viewers.ts')).benchViewers(),
  page: async () => (await import('./viewers.ts')).benchPage(),
  monitoring: async () => (await import('./monitoring.ts')).benchMonitoring(),
  history: async () => (await import('./history.ts')).benchHistory(),
  config: async () => (await import('./config.ts')).benchConfig(),
};

/** These are slow, and need what `bench/zuul/install` installs. `zuul` names them all. */
const BESIDE_ZUUL = Object.fromEntries(
  ['build', 'gate', 'reset', 'result', 'load'].map((name) => [
    `zuul-${name}`,
    async () => (await import('./zuul/compare.ts')).compare(name),
  ]),
);

const { values, positionals } = parseArgs({ options: { json: { type: 'string' } }, allowPositionals: true });
const asked = positionals.flatMap((name) => (name === 'zuul' ? Object.keys(BESIDE_ZUUL) : name));
const all = { ...BENCHMARKS, ...BESIDE_ZUUL };

const unknown = asked.find((name) => !Object.hasOwn(all, name));
if (unknown) {
  console.error(`There is no benchmark ${unknown}. Choose from: ${Object.keys(all).join(', ')}.`);
  process.exit(2);
}

const machine = {
  processor: cpus()[0]?.model,
  cores: cpus().length,
  memoryMb: Math.round(totalmem() / 2 ** 20),
  node: process.version,
};
const groups: Record<string, readonly Figure[]> = {};

for (const name of asked.length > 0 ? asked : Object.keys(BENCHMARKS)) {
  groups[name] = await all[name]!();
  for (const figure of groups[name]) console.log(lineOf(figure));
  if (values.json) writeFileSync(values.json, `${JSON.stringify({ machine, groups }, undefined, 2)}\n`);
}
