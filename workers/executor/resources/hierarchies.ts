/** Finds the cgroup that this node was started in. The groups of its builds are made below that one. */
import { basename, dirname, join } from 'node:path';

import type { Resource } from '../../../model/builds/resources.ts';
import type { Kernel } from './kernel.ts';

export const CONTROLLERS = { memoryBytes: 'memory', cpus: 'cpu', processes: 'pids' } as const;

/** On version 2, the node moves its own processes into a group of this name. */
export const NODE_LEAF = 'sluice-node';

export interface Cgroup {
  readonly version: 1 | 2;
  readonly folder: string;
  /** Where the hierarchy is mounted. No group above this one can be seen. */
  readonly top: string;
}

/** Version 1 has a hierarchy for each controller. Version 2 has one, for all that version 1 has not taken. */
export function nodeGroupFor(kernel: Kernel, resource: Resource): Cgroup | undefined {
  const controller = CONTROLLERS[resource];
  const memberships = membershipsOf(kernel);
  const ofVersion1 = memberships.find(({ controllers }) => controllers.includes(controller));
  const path = (ofVersion1 ?? memberships.find(({ controllers }) => controllers.length === 0))?.path;
  if (path === undefined || path.split('/').includes('..')) return undefined;

  // In a container, a mount may show only a part of its hierarchy.
  const mount = mountsOf(kernel)
    .filter(({ type, options }) =>
      ofVersion1 ? type === 'cgroup' && options.includes(controller) : type === 'cgroup2',
    )
    .findLast(({ root }) => root === '/' || `${path}/`.startsWith(`${root}/`));
  if (!mount) return undefined;

  const own = join(mount.top, path.slice(mount.root.length), '.');
  const folder = basename(own) === NODE_LEAF ? dirname(own) : own;
  return { version: ofVersion1 ? 1 : 2, folder, top: mount.top };
}

/** Lists a group's folder and those above it, each of which may bound it. */
export function foldersUpFrom({ folder, top }: Pick<Cgroup, 'folder' | 'top'>): string[] {
  return folder.length > top.length ? [folder, ...foldersUpFrom({ folder: dirname(folder), top })] : [folder];
}

function membershipsOf(kernel: Kernel): { controllers: string[]; path: string }[] {
  const lines = (kernel.read('/proc/self/cgroup') ?? '').matchAll(/^\d+:([^:\n]*):(\/.*)$/gm);
  return [...lines].map(([, names = '', path = '']) => ({
    controllers: names ? names.split(',') : [],
    path,
  }));
}

function mountsOf(kernel: Kernel): { root: string; top: string; type: string; options: string[] }[] {
  const text = kernel.read('/proc/self/mountinfo') ?? '';
  const lines = text.matchAll(/^\S+ \S+ \S+ (\S+) (\S+) .* - (cgroup2?) \S* (\S+)$/gm);

  return [...lines].map(([, root = '', top = '', type = '', options = '']) => {
    return { root: unescaped(root), top: unescaped(top), type, options: options.split(',') };
  });
}

/** The table of mounts writes spaces and backslashes in octal. */
function unescaped(path: string): string {
  return path.replace(/\\([0-7]{3})/g, (_, octal: string) => String.fromCharCode(parseInt(octal, 8)));
}
