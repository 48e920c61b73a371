import type { SemaphoreName } from '../../../model/pipeline.ts';
import type { JsonObject } from '../../../model/values/json.ts';
import type { BuildContainers } from '../containers/build-containers.ts';
import type { JobOutput } from '../logs/job-output.ts';
import type { Redactor } from '../logs/redactor.ts';
import type { BuildProcesses } from '../processes/build-processes.ts';
import type { ExecutorServices } from '../services.ts';
import type { Agent } from '../ssh/agent.ts';
import type { ReturnedData } from '../variables/returned-data.ts';
import type { PreparedBuild } from '../workspace/prepare.ts';
import type { BuildFeature } from './feature.ts';

/** A prepared build, together with what its executor and its attempt provide. */
export interface StartingBuild extends PreparedBuild, ExecutorServices {
  readonly processes: BuildProcesses;
  readonly output: JobOutput;
  readonly returned: ReturnedData;
  /** Resolves when the build holds these semaphores for its step, in place of any earlier ones. */
  readonly acquireSemaphores: (semaphores: readonly SemaphoreName[]) => Promise<true>;
  /** This is called at most once, when it becomes certain that the job will fail. */
  readonly onFailing: () => void;
  /** This is called when a secret is found in the output. */
  readonly onExposure: () => void;
}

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
