/** Decides when, among a build's steps, its caches are restored, saved and taken away. */
import type { BuildFeature } from '../steps/feature.ts';
import { isInContainer, type JobStep } from '../steps/find-steps.ts';
import type { StartingBuild } from '../steps/starting-build.ts';
import { isTrusted, writeScope, type Refusal } from './access.ts';
import { JobCache, type CacheSetting } from './job-cache.ts';

const UNKNOWN_TIP: Refusal = { kind: 'refused', reason: "The branch's tip could not be read." };

export async function openCaches(
  build: StartingBuild,
  cancel: AbortSignal,
): Promise<BuildFeature | undefined> {
  const { job, cacheStore: store, output, limits } = build;
  const { caches } = job;
  if (!caches || !store) return undefined;

  if (runsOnNode(build)) {
    output.note(
      'The job has no cache, since it runs on a node. Only jobs that run on the executor have one.',
    );
    return undefined;
  }

  const saveTo = await writeScope(build, caches).catch(() => UNKNOWN_TIP);
  const opened = await fetchAll({ build, caches, store, saveTo, maxBytes: limits.diskBytes / 2 }, cancel);
  const first = firstStepWithCaches(build);

  return {
    async beforeStep(step) {
      if (step === first) for (const cache of opened) await cache.restore();
      else if (step.playbook.trusted && !isTrusted(build)) for (const cache of opened) await cache.takeAway();
    },

    async afterRun(signal) {
      for (const cache of opened) await cache.save(signal);
    },
  };
}

/** A script in a container stays on the executor, even if its job has nodes. */
function runsOnNode({ request, steps }: StartingBuild): boolean {
  const leaves = (step: JobStep) => step.phase === 'run' && !isInContainer(step);
  return request.nodeset?.nodes[0]?.access.type === 'ssh' && steps.some(leaves);
}

/** The entries are unpacked before the first step, so that this takes nothing from the job's `timeout`. */
async function fetchAll(setting: CacheSetting, cancel: AbortSignal): Promise<JobCache[]> {
  const opened: JobCache[] = [];
  let room = setting.maxBytes;

  for (const spec of setting.caches.specs) {
    const cache = await JobCache.open(setting, spec, cancel);
    if (!cache) continue;

    room -= await cache.fetch(room, cancel);
    opened.push(cache);
  }
  return opened;
}

/** The caches come after the last `pre-run` step whose trust is not that of the `run` steps. */
function firstStepWithCaches(build: StartingBuild): JobStep | undefined {
  const { steps } = build;
  const isOther = ({ phase, playbook }: JobStep) =>
    phase === 'pre-run' && playbook.trusted !== isTrusted(build);
  return steps[steps.findLastIndex(isOther) + 1];
}
