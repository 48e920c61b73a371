/** Reaches the files in `/proc` and `/sys/fs/cgroup`, through which Linux shows and changes its cgroups. */
import {
  accessSync,
  closeSync,
  constants,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  rmdirSync,
  statSync,
  writeSync,
} from 'node:fs';

import { sendSignal } from '../processes/marked-processes.ts';

export interface Kernel {
  readonly ownPid: number;
  /** Returns the number of the namespace in which this node counts processes. */
  pidNamespace(): string;
  /** Returns undefined if the file cannot be read. */
  read(file: string): string | undefined;
  /** Throws if the file does not exist, or if the kernel refuses the value. */
  write(file: string, value: string | number): void;
  isWritable(path: string): boolean;
  /** Returns the names of the groups directly below this one, and none if it cannot be read. */
  groupsIn(folder: string): string[];
  makeGroup(folder: string): void;
  removeGroup(folder: string): void;
  kill(pid: number): void;
}

export const LINUX: Kernel = {
  ownPid: process.pid,
  pidNamespace: () => String(orUndefined(() => statSync('/proc/self/ns/pid').ino) ?? 0),
  read: (file) => orUndefined(() => readFileSync(file, 'utf8')),
  makeGroup: (folder) => mkdirSync(folder),
  removeGroup: (folder) => rmdirSync(folder),
  kill: (pid) => sendSignal(pid, 'SIGKILL'),

  write(file, value) {
    const descriptor = openSync(file, constants.O_WRONLY);
    try {
      writeSync(descriptor, String(value));
    } finally {
      closeSync(descriptor);
    }
  },

  isWritable(path) {
    try {
      accessSync(path, constants.W_OK);
      return true;
    } catch {
      return false;
    }
  },

  groupsIn(folder) {
    const entries = orUndefined(() => readdirSync(folder, { withFileTypes: true })) ?? [];
    return entries.filter((entry) => entry.isDirectory()).map(({ name }) => name);
  },
};

/** Splits a file such as `cgroup.procs` or `cgroup.controllers`. */
export function wordsOf(text: string | undefined): string[] {
  return text?.match(/\S+/g) ?? [];
}

export interface ProcessStatus {
  readonly parent: number;
  readonly session: number;
  readonly startTicks: number;
}

/** Returns undefined for a process that has ended, or that is hidden from this user. */
export function statusOf(kernel: Kernel, pid: number): ProcessStatus | undefined {
  const stat = kernel.read(`/proc/${pid}/stat`);
  // The fields are counted from the end of the command's name, which may itself hold spaces and brackets.
  const fields = stat?.slice(stat.lastIndexOf(')') + 2).split(' ');
  return fields && { parent: Number(fields[1]), session: Number(fields[3]), startTicks: Number(fields[19]) };
}

function orUndefined<Value>(attempt: () => Value): Value | undefined {
  try {
    return attempt();
  } catch {
    return undefined;
  }
}
