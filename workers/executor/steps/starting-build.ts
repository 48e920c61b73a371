import type { SemaphoreName } from '../../../model/pipeline.ts';
import type { JobOutput } from '../logs/job-output.ts';
import type { BuildProcesses } from '../processes/build-processes.ts';
import type { ExecutorServices } from '../services.ts';
import type { ReturnedData } from '../variables/returned-data.ts';
import type { PreparedBuild } from '../workspace/prepare.ts';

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
