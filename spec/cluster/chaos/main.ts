/** `npm run chaos -- --faults 200 --seed 7`. A seed fixes the faults and the changes, but real processes keep their own time. */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';

import { runChaos } from './run.ts';

const { values } = parseArgs({
  options: { faults: { type: 'string', default: '24' }, seed: { type: 'string', default: '1' } },
});
const [faults, seed] = [Number(values.faults), Number(values.seed)];
if (!(faults > 0) || !Number.isInteger(seed))
  throw new Error('--faults and --seed each take a whole number.');

const folder = mkdtempSync(join(tmpdir(), 'sluice-chaos-'));
const seconds = () => `${Math.round(performance.now() / 1000)} s`;
console.log(`Seed ${seed}, in ${folder}`);

const { counts, violations, changes } = await runChaos({
  folder,
  seed,
  faults,
  say: (line) => console.log(`${seconds().padStart(7)}  ${line}`),
});

for (const [name, count] of Object.entries(counts)) console.log(`${String(count).padStart(4)} × ${name}`);
for (const violation of violations) console.error(violation);
console.log(`${faults} faults and ${changes} changes in ${seconds()}: ${violations.length} violations.`);

if (violations.length > 0) process.exitCode = 1;
else rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
