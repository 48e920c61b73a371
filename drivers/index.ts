import type { Driver } from './driver.ts';
import { gerritDriver } from './gerrit/driver.ts';
import { gitDriver } from './git/driver.ts';
import { forgejoDriver, giteaDriver } from './gitea/driver.ts';
import { githubDriver } from './github/driver.ts';
import { gitlabDriver } from './gitlab/driver.ts';
import { localDriver } from './local/driver.ts';
import { mqttDriver } from './mqtt/driver.ts';
import { smtpDriver } from './smtp/driver.ts';
import { timerDriver } from './timer/driver.ts';
import { zuulDriver } from './zuul/driver.ts';

/** The drivers that come with Sluice, by name. */
export const DRIVERS: ReadonlyMap<string, Driver> = new Map(
  // prettier-ignore
  [
    forgejoDriver,
    gerritDriver,
    gitDriver,
    giteaDriver,
    githubDriver,
    gitlabDriver,
    localDriver,
    mqttDriver,
    smtpDriver,
    timerDriver,
    zuulDriver,
  ].map((driver) => [driver.name, driver]),
);
