import { mkdirSync } from 'node:fs';
import { join } from 'node:path';

import { Redactor } from '../logs/redactor.ts';
import { startAgent } from '../ssh/agent.ts';
import { writeKnownHosts } from '../ssh/client.ts';
import { openInherited } from '../variables/secrets.ts';
import { zuulVariables } from '../variables/zuul-variables.ts';
import { memoryPath, type Workspace } from '../workspace/workspace.ts';
import { openFeatures } from './features.ts';
import type { RunningBuild } from './running-build.ts';
import type { StartingBuild } from './starting-build.ts';
import { StepRunner } from './step-runner.ts';

/** Assembles the parts that run a build's steps. The caller must close the runner. */
export async function assembleRunner(build: StartingBuild, cancel: AbortSignal): Promise<StepRunner> {
  const hasPlaybooks = build.steps.some(({ kind }) => kind === 'playbook');
  const install = hasPlaybooks ? await build.ansible.find(build.job.ansibleVersion) : undefined;
  const zuul = await zuulVariables(build);
  const inheritedSecrets = await openInherited(build);
  const redactor = new Redactor(build.onExposure);
  const newFolder = folderMaker(build.workspace);

  const agent = await startAgent(build);
  try {
    if (agent || install) writeKnownHosts(build);
    const opened = await openFeatures(build, cancel);
    return new StepRunner(
      { ...build, zuul, inheritedSecrets, redactor, agent, newFolder, ...opened },
      install,
    );
  } catch (error) {
    agent?.close();
    throw error;
  }
}

/** A folder in memory keeps secrets off the disk, and has a path short enough for sockets. */
function folderMaker(workspace: Workspace): RunningBuild['newFolder'] {
  let count = 0;

  return (storage) => {
    const name = String(++count);
    const folder = storage === 'memory' ? memoryPath(workspace, name) : join(workspace.root, 'steps', name);
    mkdirSync(folder, { recursive: true });
    return folder;
  };
}
