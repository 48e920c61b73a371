/** Has the engine put a build's limits on each of its containers. */
import { availableParallelism } from 'node:os';

import { z } from 'zod';

import { RESOURCES, type Resource } from '../../../model/builds/resources.ts';
import type { ResourceLimits } from '../../../model/builds/setup.ts';
import { parseJson } from '../../../model/values/json.ts';
import type { Engine } from './engine.ts';

export const LIMITS_REMEDY =
  'Without root, an engine needs cgroups of version 2, and systemd must delegate them to its user.';

const podmanInfo = z
  .object({ host: z.object({ cgroupControllers: z.array(z.string()).nullish() }) })
  .transform(({ host: { cgroupControllers } }): Record<Resource, boolean> => {
    const has = (controller: string) => cgroupControllers?.includes(controller) ?? false;
    return { memoryBytes: has('memory'), cpus: has('cpu'), processes: has('pids') };
  });

const dockerInfo = z
  .object({
    ID: z.string().min(1),
    MemoryLimit: z.boolean(),
    CpuCfsQuota: z.boolean(),
    PidsLimit: z.boolean(),
  })
  .transform((info) => ({
    memoryBytes: info.MemoryLimit,
    cpus: info.CpuCfsQuota,
    processes: info.PidsLimit,
  }));

/** Asks the engine which limits it can enforce. It would refuse to start a container with any other. */
export async function enforceableBy(engine: Engine): Promise<Resource[]> {
  const reply = await engine.call(['info', '--format', '{{json .}}']);
  const can = (engine.name === 'podman' ? podmanInfo : dockerInfo).safeParse(parseJson(reply.output)).data;
  if (!can) throw engine.fault('does not answer', reply.complaint || reply.output);
  return RESOURCES.filter((resource) => can[resource]);
}

export function limitOptions({ memoryBytes, cpus, processes }: ResourceLimits): string[] {
  return [
    ...(memoryBytes ? [`--memory=${memoryBytes}`, `--memory-swap=${memoryBytes}`] : []),
    // Docker refuses more processors than the machine has.
    ...(cpus ? [`--cpus=${Math.min(cpus, availableParallelism())}`] : []),
    ...(processes ? [`--pids-limit=${processes}`] : []),
  ];
}
