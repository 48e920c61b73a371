/** Sees to it that no container outlives its build. Each carries labels by which it is found. */
import type { ContainerSettings } from '../../../config/site/containers.ts';
import { Companion } from '../processes/companion.ts';
import { Engine, engineNameOf } from './engine.ts';

const RUN_LABEL = 'sluice.run';
const BUILD_LABEL = 'sluice.build';
const SERVICE_LABEL = 'sluice.service';

const DISMISSAL = 'done';
const DISMISS_TIMEOUT_MS = 1000;

/**
 * This script waits until its pipe closes. Unless it was dismissed, it then removes the build's services. The containers
 * of steps end by themselves, and get a while to give back their files. It looks again for those that were being made.
 */
const REAPER = `
read -r word; [ "$word" = ${DISMISSAL} ] && exit
exec >/dev/null 2>&1
engine=$1 build=$2
reap() {
  for id in $("$engine" ps --all --quiet --filter "label=$1"); do
    "$engine" kill "$id"
    "$engine" rm --force --volumes "$id"
  done
}
reap "${SERVICE_LABEL}=$build"
for pause in 3 15; do
  sleep $pause
  reap "${BUILD_LABEL}=$build"
done
`;

export function labelOptions(run: string, attempt: string, isService = false): string[] {
  const labels = [RUN_LABEL + '=' + run, `${BUILD_LABEL}=${run}-${attempt}`];
  if (isService) labels.push(`${SERVICE_LABEL}=${run}-${attempt}`);
  return labels.map((label) => `--label=${label}`);
}

/** Removes a build's containers if its node dies, even by `kill -9`. */
export class Reaper {
  readonly #script: Companion;

  constructor(engine: Engine, run: string, attempt: string) {
    this.#script = new Companion([
      '/bin/sh',
      '-c',
      REAPER,
      'sluice-reaper',
      engine.name,
      `${run}-${attempt}`,
    ]);
  }

  /** `isClean` is true if every container is known to be gone. Otherwise the script goes to work. */
  async close(isClean: boolean): Promise<void> {
    if (!isClean) return this.#script.leave();

    this.#script.tell(`${DISMISSAL}\n`);
    await this.#script.end(DISMISS_TIMEOUT_MS);
  }
}

/** Removes what an earlier run of this executor has left, in case its reapers were killed with it. */
export async function removeContainersOf(
  run: string,
  settings: ContainerSettings | undefined,
): Promise<void> {
  const name = engineNameOf(settings);
  if (!name) return;

  const engine = new Engine(name, []);
  const reply = await engine.call(['ps', '--all', '--quiet', '--filter', `label=${RUN_LABEL}=${run}`]);
  if (!reply.passed) throw engine.fault('cannot list the containers of an earlier run', reply.complaint);
  await engine.remove(reply.output.split('\n').filter(Boolean));
}
