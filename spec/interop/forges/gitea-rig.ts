/** A real Gitea for a test, and the driver on it. */
import { onTestFinished } from 'vitest';

import { APP, GiteaForge, type GiteaOptions } from '../../forges/gitea/forge.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { Driver } from './rig.ts';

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
