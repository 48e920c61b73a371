import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFailed, onTestFinished } from 'vitest';

import { Cluster, type ClusterNode } from '../../cluster/cluster.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { TestSite, type SitePlan } from '../../support/site.ts';
import { until } from '../../support/wait.ts';

/** A job that notes its start, waits while the site has a file `hold`, and fails for a file `bad`. */
export const heldJob = (folder: string) => `
  echo "$ZUUL_PROJECT $ZUUL_CHANGE" >> ${folder}/started
  while [ -e ${folder}/hold ]; do sleep 0.02; done
  test ! -e bad
`;

export const hold = ({ folder }: TestSite) => writeFileSync(join(folder, 'hold'), '');
export const release = ({ folder }: TestSite) => rmSync(join(folder, 'hold'));

/** Starts NATS, and no node. */
export async function clusterOf(
  site: TestSite,
  servers = 1,
  prepare: (cluster: Cluster) => unknown = () => undefined,
): Promise<Cluster> {
  const cluster = new Cluster(site);
  onTestFailed(() => console.error(cluster.nodes.map(({ name, log }) => `== ${name}\n${log}`).join('\n')));
  onTestFinished(() => cluster.stop());

  prepare(cluster);
  await cluster.startNats(servers);
  return cluster;
}

export function siteOf(plan: (folder: string) => SitePlan): TestSite {
  const folder = scratchFolder();
  return new TestSite(folder, plan(folder));
}

/** Waits until these nodes have all the cells, and none has two more than another. */
export function spreadOver({ site }: Cluster, ...nodes: ClusterNode[]): Promise<Map<string, string>> {
  return until(async () => {
    const { scheduler } = await site.get('/api/components');
    const shares = nodes.map(({ id }) => scheduler.find(({ node }) => node === id)?.cells ?? []);
    const [counts, all] = [shares.map(({ length }) => length), shares.flat()];

    const isWhole = [
      'site',
      'pool',
      'semaphores',
      'connection/local',
      'tenant/main',
      'pipeline/main/gate',
    ].every((cell) => all.includes(cell));
    const isEven = Math.max(...counts) - Math.min(...counts) <= 1 && new Set(all).size === all.length;
    return (
      isWhole &&
      isEven &&
      new Map(shares.flatMap((cells, index) => cells.map((cell) => [cell, nodes[index]!.name])))
    );
  });
}
