import { expect } from 'vitest';
import { until } from '../support/wait.ts';
import { sluice, startSluice } from './support.ts';

/** Makes a site with `init` and serves it, by the steps that `init` prints. */
export async function startSite(root: string, ...initOptions: string[]) {
  await sluice(root, 'init', 'ci', '--port', '0', ...initOptions);
  return serveSite(root);
}

/** Serves the site that `init` has written in the folder `ci`. */
export async function serveSite(root: string, env = {}) {
  const { output } = startSluice(root, ['serve', '-c', 'ci/sluice.conf'], env);

  const url = await until(() => /http:\/\/127\.0\.0\.1:\d+(?=\D)/.exec(output.stdout + output.stderr)?.[0]);
  const get = (path: string) => fetch(new URL(path, url));
  await until(async () => (await get('/health/ready')).ok);
  expect(await (await get('/api/tenant/main/config-errors')).json()).toEqual([]);

  /** Waits until the gate has finished with a commit. */
  const verdictOn = (id: string) =>
    until(async () => {
      const { pipelines = [] } = await (await get('/api/tenant/main/status')).json();
      return pipelines.find(({ name }) => name === 'gate')?.recent.find(({ refs }) => refs[0].commit === id);
    });
  return { get, verdictOn };
}
