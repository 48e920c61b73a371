import { describe, expect, onTestFinished, test, vi } from 'vitest';

import { KINDS } from '../forges/kinds.ts';
import { DriverSimulation } from '../simulator/drivers/simulate.ts';
import { DriverWorld } from '../simulator/drivers/world.ts';
import { scratchFolder } from '../support/scratch.ts';
import { startForge } from './forges/rig.ts';

const { SLUICE_SEED, SLUICE_SEEDS = '2' } = process.env;
const SEEDS = SLUICE_SEED
  ? [Number(SLUICE_SEED)]
  : Array.from({ length: Number(SLUICE_SEEDS) }, (_, n) => n + 1);

describe.each(['local', 'Gerrit by REST', 'GitHub as an app', 'GitLab'])('with the driver for %s', (kind) => {
  test.each(SEEDS)('seed %i keeps the promises', { timeout: 300_000 }, async (seed) => {
    vi.useFakeTimers({ toFake: ['Date', 'performance'], shouldAdvanceTime: true });
    onTestFinished(() => void vi.useRealTimers());

    const forge = await startForge(KINDS[kind]);
    const world = new DriverWorld(scratchFolder(), forge, seed);
    onTestFinished(() => world.stop());

    const simulation = new DriverSimulation(world);
    await simulation.run().catch((cause) => {
      throw new Error([cause.message, JSON.stringify(world.waits), ...simulation.transcript].join('\n'), {
        cause,
      });
    });

    // A script that had stopped reaching these would leave the promises with nothing to check.
    expect(forge.repo().paths('main').length).toBeGreaterThan(2);
    expect(simulation.transcript.filter((line) => line.startsWith('suffer'))).not.toEqual([]);
  });
});
