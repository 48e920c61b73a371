import { commandDriver } from './command/driver.ts';
import { localDriver } from './local/driver.ts';
import type { ProviderDriver } from './provider.ts';
import { staticDriver } from './static/driver.ts';

/** The kinds of provider that come with Sluice, by name. */
export const PROVIDER_DRIVERS: ReadonlyMap<string, ProviderDriver> = new Map(
  // prettier-ignore
  [
    localDriver,
    staticDriver,
    commandDriver,
  ].map((driver) => [driver.name, driver]),
);
