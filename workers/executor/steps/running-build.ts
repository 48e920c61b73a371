import type { JsonObject } from '../../../model/values/json.ts';
import type { BuildContainers } from '../containers/build-containers.ts';
import type { Redactor } from '../logs/redactor.ts';
import type { Agent } from '../ssh/agent.ts';
import type { BuildFeature } from './feature.ts';
import type { StartingBuild } from './starting-build.ts';

/** A running build has everything that its steps share. */
export interface RunningBuild extends StartingBuild {
  readonly zuul: JsonObject;
  readonly inheritedSecrets: JsonObject;
  readonly redactor: Redactor;
  readonly agent: Agent | undefined;
  readonly features: readonly BuildFeature[];
  readonly containers: BuildContainers | undefined;
  /** Makes a folder that no other step sees. */
  readonly newFolder: (storage: 'memory' | 'disk') => string;
}
