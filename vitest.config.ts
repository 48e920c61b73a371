import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

// Generous, because tests wait on conditions: a limit only ends a test that has already failed.
const limits = { testTimeout: 120_000, hookTimeout: 120_000 };

const report = process.env.SLUICE_TEST_REPORT;

/** Threads run their built entries. From the source, each would first spend most of a second on loading TypeScript. */
const builtThreads = {
  name: 'built-threads',
  transform(code: string, file: string) {
    if (!file.endsWith('/threads/thread.ts')) return undefined;
    const loader = JSON.stringify(new URL('spec/support/load-built.js', import.meta.url));
    return { code: code.replace(/['"]load-source\.js['"]/, loader), map: null };
  },
};

export default defineConfig({
  test: {
    // Tests often wait, and a spare worker uses that time. The interop tests' peers need it for themselves.
    maxWorkers: availableParallelism() + (process.argv.includes('interop') ? 0 : 1),
    ...(report && { reporters: ['default', ['json', { outputFile: report }]] }),
    projects: [
      {
        plugins: [builtThreads],
        test: {
          name: 'default',
          include: ['spec/**/*.test.ts'],
          exclude: ['spec/slow/**', 'spec/interop/**'],
          // These files share their workers, so that each module is loaded once. None may mock a module.
          isolate: false,
          restoreMocks: true,
          unstubEnvs: true,
          // Node loads the built program by itself, as it does for users.
          server: { deps: { external: [/\/dist\/cli\/main\.js/] } },
          ...limits,
        },
      },
      { plugins: [builtThreads], test: { name: 'slow', include: ['spec/slow/**/*.test.ts'], ...limits } },
      { test: { name: 'interop', include: ['spec/interop/**/*.test.ts'], ...limits } },
    ],
  },
});
