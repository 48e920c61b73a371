import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

// Generous, because tests wait on conditions: a limit only ends a test that has already failed.
const limits = { testTimeout: 120_000, hookTimeout: 120_000 };

const report = process.env.SLUICE_TEST_REPORT;

export default defineConfig({
  test: {
    // Tests mostly wait for other processes, so no processor need be left free.
    maxWorkers: availableParallelism(),
    ...(report && { reporters: ['default', ['json', { outputFile: report }]] }),
    projects: [
      {
        test: {
          name: 'default',
          include: ['spec/**/*.test.ts'],
          exclude: ['spec/slow/**', 'spec/interop/**'],
          // These files share their workers, so that each module is loaded once. None may mock a module.
          isolate: false,
          restoreMocks: true,
          unstubEnvs: true,
          ...limits,
        },
      },
      { test: { name: 'slow', include: ['spec/slow/**/*.test.ts'], ...limits } },
      { test: { name: 'interop', include: ['spec/interop/**/*.test.ts'], ...limits } },
    ],
  },
});
