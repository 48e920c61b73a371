/** Lists the features that a build can have, and opens those that it uses. */
import type { BuildFeature } from './feature.ts';
import type { StartingBuild } from './running-build.ts';

/** Resolves to undefined for a build that does not use the feature. It has nothing left open if it rejects. */
type OpenFeature = (build: StartingBuild, cancel: AbortSignal) => Promise<BuildFeature | undefined>;

/** A later feature encloses an earlier one's commands, and is closed before it. */
const FEATURES: readonly OpenFeature[] = [];

export async function openFeatures(build: StartingBuild, cancel: AbortSignal): Promise<BuildFeature[]> {
  const opened: BuildFeature[] = [];
  try {
    for (const open of FEATURES) opened.push(...[(await open(build, cancel)) ?? []].flat());
    return opened;
  } catch (error) {
    await closeFeatures(opened);
    throw error;
  }
}

export async function closeFeatures(features: readonly BuildFeature[]): Promise<void> {
  for (const feature of features.toReversed()) await feature.close?.();
}
