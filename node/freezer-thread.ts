/** The entry of the freezer's thread. */
import { workerData } from 'node:worker_threads';
import { DRIVERS } from '../drivers/index.ts';
import { servePlanner } from '../workers/freezer/serve-planner.ts';
import type { FreezerThreadData } from './freezer.ts';
import type { Plugin } from './plugins.ts';

const { connections, driverModules } = workerData as FreezerThreadData;
const dialects = new Map(DRIVERS);

// The node has validated these modules already.
for (const url of driverModules) {
  const { drivers = [] } = (await import(url)) as Plugin;
  for (const driver of drivers) dialects.set(driver.name, driver);
}
servePlanner({ connections, dialects });
