import { join } from 'node:path';

import { describeAmount, RESOURCES, type Resource } from '../../../model/builds/resources.ts';
import type { ResourceLimits } from '../../../model/builds/setup.ts';
import { messageOf } from '../../../model/faults/errors.ts';
import { eventFileOf, maySwap, setLimit, SWAP_WARNING } from './controllers.ts';
import { enableController, usableGroupFor } from './delegation.ts';
import type { Cgroup } from './hierarchies.ts';
import type { Kernel } from './kernel.ts';
import { newGroupName, removeGroup } from './removal.ts';
import type { LimitEvents } from './wording.ts';

/** This shell joins each group whose file comes before `--`, and then becomes the command. */
const JOIN = `
while [ "$1" != -- ]; do
  { echo $$ > "$1"; } 2>/dev/null || echo "This step could not join $1, so a limit is not enforced." >&2
  shift
done
shift
exec "$@"
`;

/** The cgroup of one build. On version 1 it has a folder in the hierarchy of each controller. */
export class BuildGroup {
  /** Says, for the build's log, which limits are not enforced and why. */
  readonly warnings: string[] = [];
  readonly #kernel: Kernel;
  readonly #name: string;
  readonly #folders = new Set<string>();
  readonly #enforced = new Map<Resource, { group: Cgroup; limit: number }>();

  /** Enforces each limit that this machine can. It does not throw, since the build runs in any case. */
  constructor(kernel: Kernel, limits: ResourceLimits) {
    this.#kernel = kernel;
    this.#name = newGroupName(kernel);

    for (const resource of RESOURCES) {
      const limit = limits[resource];
      if (limit === undefined) continue;
      try {
        this.#enforce(resource, limit);
      } catch (error) {
        this.warnings.push(
          `The limit of ${describeAmount(resource, limit)} is not enforced. ${messageOf(error)}`,
        );
      }
    }
  }

  get limits(): ResourceLimits {
    return Object.fromEntries([...this.#enforced].map(([resource, { limit }]) => [resource, limit]));
  }

  enclose(command: readonly string[]): readonly string[] {
    const files = new Set(
      [...this.#enforced.values()].map(({ group }) => join(group.folder, 'cgroup.procs')),
    );
    return files.size === 0 ? command : ['/bin/sh', '-c', JOIN, 'sh', ...files, '--', ...command];
  }

  events(): LimitEvents {
    const read = (resource: Resource) => {
      const group = this.#enforced.get(resource)?.group;
      return group && this.#kernel.read(eventFileOf(group, resource));
    };
    return { memory: read('memoryBytes'), cpus: read('cpus'), processes: read('processes') };
  }

  async remove(): Promise<void> {
    await Promise.all([...this.#folders].map((folder) => removeGroup(this.#kernel, folder)));
  }

  #enforce(resource: Resource, limit: number): void {
    const kernel = this.#kernel;
    const parent = usableGroupFor(kernel, resource);
    enableController(kernel, parent, resource);

    const group = { ...parent, folder: join(parent.folder, this.#name) };
    if (!this.#folders.has(group.folder)) kernel.makeGroup(group.folder);
    this.#folders.add(group.folder);

    setLimit(kernel, group, resource, limit);
    this.#enforced.set(resource, { group, limit });
    if (resource === 'memoryBytes' && maySwap(kernel, group)) this.warnings.push(SWAP_WARNING);
  }
}
