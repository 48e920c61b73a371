/** Opens the features that a build uses. */
import { join } from 'node:path';

import { openCaches } from '../cache/feature.ts';
import { BuildContainers, usesContainers } from '../containers/build-containers.ts';
import { openEngine } from '../containers/engine.ts';
import { labelOptions } from '../containers/leftovers.ts';
import { OwnNetwork } from '../network/own-network.ts';
import { openInputs } from '../outputs/inputs.ts';
import { openLimits } from '../resources/feature.ts';
import type { BuildFeature } from './feature.ts';
import type { RunningBuild } from './running-build.ts';
import type { StartingBuild } from './starting-build.ts';

/** Resolves to undefined for a build that does not use the feature. It has nothing left open if it rejects. */
type OpenFeature = (build: StartingBuild, cancel: AbortSignal) => Promise<BuildFeature | undefined>;

/** These follow the network. A later feature encloses an earlier one's commands, and is closed before it. */
const FEATURES: readonly OpenFeature[] = [openInputs, openCaches, openLimits];

export async function openFeatures(
  build: StartingBuild,
  cancel: AbortSignal,
): Promise<Pick<RunningBuild, 'features' | 'containers'>> {
  const network = await openNetwork(build, cancel);
  const features: BuildFeature[] = network ? [network] : [];

  try {
    for (const open of FEATURES) features.push(...[(await open(build, cancel)) ?? []].flat());
    if (!usesContainers(build)) return { features, containers: undefined };

    const containers = new BuildContainers(build, network);
    features.push(containers);
    await containers.open(cancel);
    return { features, containers };
  } catch (error) {
    await closeFeatures(features);
    throw error;
  }
}

export async function closeFeatures(features: readonly BuildFeature[]): Promise<void> {
  for (const feature of features.toReversed()) await feature.close?.();
}

async function openNetwork(build: StartingBuild, cancel: AbortSignal): Promise<OwnNetwork | undefined> {
  const { job, workspace, settings, runName, request } = build;
  if (!job.network) return undefined;

  const name = `sluice-${runName}-${request.attempt}-network`;
  const labels = labelOptions(runName, request.attempt);
  return OwnNetwork.open({
    spec: job.network,
    folder: join(workspace.root, 'network'),
    hostNames: job.services?.map((service) => service.name) ?? [],
    container: usesContainers(build) ? { engine: openEngine(settings.containers), name, labels } : undefined,
    cancel,
  });
}
