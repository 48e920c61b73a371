/** A real Gitea for a test, and the driver on it. */
import { onTestFailed, onTestFinished } from 'vitest';

import { APP, GiteaForge, type GiteaOptions, type GiteaPull } from '../../forges/gitea/forge.ts';
import { forgeSite, type ForgePlan } from '../../forges/site.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { until } from '../../support/wait.ts';
import { Driver, withSwitches } from '../forges/rig.ts';

export async function startGitea(options: GiteaOptions = {}, projects = [APP]): Promise<GiteaForge> {
  const forge = new GiteaForge(scratchFolder(), options);
  onTestFinished(() => forge.stop());

  await forge.start();
  for (const project of projects) await forge.createProject(project);
  return forge;
}

/** The driver, once its first look is over. `prepare` runs before that look. */
export async function driverOnGitea(options: GiteaOptions = {}, prepare?: (forge: GiteaForge) => unknown) {
  const forge = await startGitea(options);
  await prepare?.(forge);

  const driver = await Driver.unpolled(forge);
  await driver.finishFirstLook();
  return { forge, driver };
}

/** The built program on a Gitea, once it has looked at the projects. */
export async function siteOnGitea(forge: GiteaForge, plan: ForgePlan = {}) {
  const site = forgeSite(scratchFolder(), forge, { projects: [APP], ...plan });
  onTestFailed(() => console.error(site.node?.log));
  onTestFinished(async () => void (await site.node?.stop()));

  await site.start();
  for (const project of plan.projects ?? [APP]) {
    let tags = 0;
    await until(async () => {
      if (tags++ % 25 === 0) await forge.tag(`hello-${tags}`, project);
      return site.node!.log.includes(`${project} refs/tags/hello`);
    });
  }
  return withSwitches(site);
}

export function merged(forge: GiteaForge, pull: GiteaPull) {
  return until(async () => (await forge.summary(pull)).includes('It has merged.'), 100_000, 200);
}
