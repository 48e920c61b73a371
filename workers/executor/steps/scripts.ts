/** Runs the steps that are scripts: in their container, on the job's first node, or on the executor. */
import { existsSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

import { mergeDeep } from '../../../model/builds/returned.ts';
import { isObject, type JsonObject } from '../../../model/values/json.ts';
import { runInContainer } from '../containers/run-step.ts';
import type { RemoteScripts } from '../ssh/remote-scripts.ts';
import { parametersOf } from '../variables/environment.ts';
import { stringifyExact } from '../variables/exact-json.ts';
import { withoutReserved } from '../variables/variables.ts';
import { launch, sharedVariables, type CommandSpec } from './launcher.ts';
import type { RunningBuild } from './running-build.ts';
import { withVariables, writeScript } from './step-files.ts';
import type { StepEnding, StepInputs } from './step-inputs.ts';

/** `remote` is given if the script runs on the job's first node. */
export function runScript(
  build: RunningBuild,
  inputs: StepInputs,
  remote?: RemoteScripts,
): Promise<StepEnding> {
  const { step, folder, jobStatus, variables, exportFile, filter, timeoutMs, cancel } = inputs;
  const { workspace, projects, agent } = build;
  const { trusted, script } = step.playbook;

  const varsFile = join(folder, 'vars.json');
  writeFileSync(varsFile, stringifyExact(variablesOf(build, inputs)));
  const parameters = {
    ...parametersOf(build),
    ...(jobStatus && { SLUICE_SUCCESS: String(jobStatus.zuul_success) }),
  };

  const path = script === undefined ? step.path : writeScript(folder, script);
  const command = isExecutable(path) ? [path] : ['/bin/sh', path];
  // An earlier step may have removed the checkout.
  const checkout = join(workspace.src, projects[0].folder);
  const spec: CommandSpec = {
    folder,
    trusted,
    filter,
    timeoutMs,
    cancel,
    command,
    cwd: existsSync(checkout) ? checkout : workspace.work,
    env: { ...parameters, SLUICE_VARS: varsFile, SLUICE_ENV: exportFile },
    checkouts: step.checkout ? [step.checkout] : [],
    writable: [dirname(exportFile)],
  };
  if (remote) return remote.run(inputs, spec, parameters);

  const container = build.containers?.containerOf(step);
  if (!container) return launch(build, { ...spec, command: withVariables(command, folder, variables) });

  const all = {
    ...sharedVariables(build),
    ...(agent && { SSH_AUTH_SOCK: agent.socket }),
    ...spec.env,
    ...variables,
  };
  return runInContainer(build, container, { ...spec, command: withVariables(command, folder, all) });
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
