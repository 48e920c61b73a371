/** Runs a script in its container. The container sees the workspace at the paths that the sandbox would. */
import { existsSync } from 'node:fs';

import type { ProcessEnd } from '../processes/build-processes.ts';
import { logOutputOf, visiblePaths, type CommandSpec } from '../steps/launcher.ts';
import type { RunningBuild } from '../steps/running-build.ts';
import type { StepContainer } from './step-container.ts';

export async function runInContainer(
  build: RunningBuild,
  container: StepContainer,
  spec: CommandSpec,
): Promise<ProcessEnd> {
  const { containers, agent, workspace, output, processes } = build;
  const checkouts = containers?.stepsIn(container).flatMap(({ checkout }) => checkout ?? []) ?? [];
  const readOnly = [...visiblePaths(build, checkouts), ...(agent ? [agent.socket] : [])];

  const warnings = await container.start([...new Set(readOnly)].filter(existsSync), spec.cancel);
  if (warnings) output.note(`The container engine warns: ${warnings}`);

  // The engine's client gets the node's own environment, which says where the engine is. The step gets none of it.
  const log = logOutputOf(build, spec);
  const start = {
    command: container.inside(spec.command, spec.cwd),
    relay: (supervised: readonly string[]) => container.relay(supervised),
    terminate: () => container.terminate(),
    cwd: workspace.root,
    env: process.env,
    onOutput: log.write,
  };
  const ending = await processes.run(start, spec.timeoutMs, spec.cancel);

  await log.flush();

  const complaint = typeof ending === 'object' && ending.status !== 0 && container.readComplaint();
  if (complaint) output.note(`The container engine says: ${complaint}`);
  return ending;
}
