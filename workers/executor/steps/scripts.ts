/**
 * Runs the steps that are scripts: on the job's first node if that is another machine, and otherwise on the executor.
 */
import { existsSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

import { isObject, mergeDeep } from '../../../model/builds/returned.ts';
import type { JsonObject } from '../../../model/values/json.ts';
import type { RemoteScripts } from '../ssh/remote-scripts.ts';
import { parametersOf } from '../variables/environment.ts';
import { stringifyExact } from '../variables/exact-json.ts';
import { withoutReserved } from '../variables/variables.ts';
import { launch, type CommandSpec } from './launcher.ts';
import type { RunningBuild } from './running-build.ts';
import type { StepEnding, StepInputs } from './step-inputs.ts';

/** `remote` is undefined unless the job's first node is another machine. */
export function runScript(
  build: RunningBuild,
  inputs: StepInputs,
  remote?: RemoteScripts,
): Promise<StepEnding> {
  const { step, folder, jobStatus, filter, timeoutMs, cancel } = inputs;
  const { workspace, projects } = build;
  const { trusted, secrets = [] } = step.playbook;

  const varsFile = join(folder, 'vars.json');
  writeFileSync(varsFile, stringifyExact(variablesOf(build, inputs)));
  const parameters = {
    ...parametersOf(build),
    ...(jobStatus && { SLUICE_SUCCESS: String(jobStatus.zuul_success) }),
  };

  // An earlier step may have removed the checkout.
  const checkout = join(workspace.src, projects[0].folder);
  const spec: CommandSpec = {
    folder,
    trusted,
    filter,
    timeoutMs,
    cancel,
    command: isExecutable(step.path) ? [step.path] : ['/bin/sh', step.path],
    cwd: existsSync(checkout) ? checkout : workspace.work,
    env: { ...parameters, SLUICE_VARS: varsFile },
    checkouts: step.checkout ? [step.checkout] : [],
  };

  // The change under test may control the node, so a config project's secrets never go there.
  const staysHere = trusted && secrets.length > 0;
  return remote && !staysHere ? remote.run(step, spec, parameters) : launch(build, spec);
}

function variablesOf(build: RunningBuild, { secrets, jobStatus }: StepInputs): JsonObject {
  const { inherited, job, byHost, extra, site } = build.variables;
  const ofNode = byHost[build.request.nodeset?.nodes[0]?.name ?? ''];

  const own = { ...mergeDeep(inherited, job), ...(isObject(ofNode) && ofNode), ...extra };
  return {
    ...withoutReserved({ ...secrets.inherited, ...own, ...secrets.own }),
    ...site,
    ...jobStatus,
    zuul: build.zuul,
  };
}

function isExecutable(path: string): boolean {
  return ((statSync(path, { throwIfNoEntry: false })?.mode ?? 0) & 0o100) !== 0;
}
