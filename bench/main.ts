/** `npm run bench` runs every benchmark, and `npm run bench -- throughput resets` some. They need Linux. */
import type { Figure } from './figure.ts';

const BENCHMARKS: Record<string, () => Promise<readonly Figure[]>> = {
  throughput: async () => (await import('./gate.ts')).benchThroughput(),
  latency: async () => (await import('./gate.ts')).benchLatency(),
  idle: async () => (await import('./gate.ts')).benchIdle(),
  results: async () => (await import('./queue.ts')).benchResults(),
  resets: async () => (await import('./queue.ts')).benchResets(),
  jobs: async () => (await import('./jobs.ts')).benchJobs(),
  forges: async () => (await import('./forges.ts')).benchForges(),
  failover: async () => (await import('./cluster.ts')).benchFailover(),
  pool: async () => (await import('./pool.ts')).benchPool(),
  soak: async () => (await import('./soak.ts')).benchSoak(),
  viewers: async () => (await import('./viewers.ts')).benchViewers(),
  page: async () => (await import('./viewers.ts')).benchPage(),
  monitoring: async () => (await import('./monitoring.ts')).benchMonitoring(),
  history: async () => (await import('./history.ts')).benchHistory(),
  config: async () => (await import('./config.ts')).benchConfig(),
};

const asked = process.argv.slice(2);
const unknown = asked.find((name) => !Object.hasOwn(BENCHMARKS, name));
if (unknown) {
  console.error(`There is no benchmark ${unknown}. Choose from: ${Object.keys(BENCHMARKS).join(', ')}.`);
  process.exit(2);
}

for (const name of asked.length > 0 ? asked : Object.keys(BENCHMARKS)) {
  for (const { name: what, value, unit } of await BENCHMARKS[name]!()) {
    console.log(`${what.padEnd(64)} ${value.toFixed(value < 100 ? 1 : 0).padStart(8)} ${unit}`);
  }
}
