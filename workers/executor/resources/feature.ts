/** Keeps all the steps that a build runs on the executor within its limits. */
import { describeAmounts, effectiveLimits } from '../../../model/builds/resources.ts';
import { messageOf } from '../../../model/faults/errors.ts';
import type { BuildFeature } from '../steps/feature.ts';
import { isInContainer } from '../steps/find-steps.ts';
import type { StartingBuild } from '../steps/starting-build.ts';
import { BuildGroup } from './build-group.ts';
import { LINUX } from './kernel.ts';
import { describeCuts, explainLimits } from './wording.ts';

const NOT_ON_NODES = "The limits bind what runs on the executor, and not what runs on the job's nodes.";

export function openLimits(build: StartingBuild): Promise<BuildFeature | undefined> {
  const { job, settings, output, request } = build;
  const limits = effectiveLimits(job.limits, settings.resources);
  if (Object.keys(limits).length === 0) return Promise.resolve(undefined);

  for (const cut of describeCuts(job.limits, settings.resources)) output.note(cut);
  // The engine limits containers.
  if (build.steps.every(isInContainer)) return Promise.resolve(undefined);

  const group = new BuildGroup(LINUX, limits);
  const enforced = describeAmounts(group.limits);
  const hasRemoteNodes = request.nodeset?.nodes.some(({ access }) => access.type !== 'local');

  if (enforced.length > 0) output.note(`The build is limited to ${enforced.join(', ')}.`);
  for (const warning of group.warnings) output.note(warning);
  if (hasRemoteNodes) output.note(NOT_ON_NODES);

  return Promise.resolve(featureOf(group, build));
}

function featureOf(group: BuildGroup, { settings, log }: StartingBuild): BuildFeature {
  const warn = (error: unknown) =>
    log?.warn({ reason: messageOf(error) }, "A build's cgroup is left behind.");

  return {
    enclose: (command) => group.enclose(command),
    explainFailure: (_step, timedOut) =>
      Promise.resolve(explainLimits(group.limits, group.events(), { timedOut, policy: settings.resources })),
    close: () => group.remove().catch(warn),
  };
}
