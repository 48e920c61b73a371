// .ci/try-install compiles and runs this beside the installed package, as a user of the library would.
import assert from 'node:assert';
import { startNode, type Driver, type ProviderDriver } from 'sluice-ci';
import { providerConformance } from 'sluice-ci/testing';
import { logfile } from './logfile.mjs';

const here: ProviderDriver<{ capacity: number; region?: string }> = {
  name: 'here',
  readSettings: (section) => ({ capacity: 1, region: section.text('region') }),
  createProvider: ({ region = 'north' }) => ({
    create: async () => ({ access: { type: 'local' }, details: { region } }),
  }),
};

// @ts-expect-error This fails only if the package's types were found, and are not `any`.
export const nameless: Driver = { reporter: logfile.reporter };

for (const { run } of providerConformance(here, () => ({ settings: { labels: 'any' } }))) await run();

const node = await startNode({
  config: process.argv[2],
  drivers: [logfile],
  providers: [here],
  logLevel: 'error',
});
assert.ok((await fetch(`${node.url}/api/tenants`)).ok);
await node.stop();
console.log('The library works.');
