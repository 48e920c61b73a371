/** A stand-in for the folders of cgroups version 2, with the rules of the kernel's "Control Group v2" document. */
import { basename, dirname, join, relative } from 'node:path';

import type { Kernel } from '../../workers/executor/resources/kernel.ts';

export const TOP = '/sys/fs/cgroup';
export const SERVICE = `${TOP}/system.slice/sluice.service`;
export const NODE_PID = 100;

const FILES_OF = {
  memory: { 'memory.max': 'max', 'memory.swap.max': 'max', 'memory.events': 'oom 0\noom_kill 0' },
  cpu: { 'cpu.max': 'max 100000', 'cpu.stat': 'nr_periods 0\nnr_throttled 0' },
  pids: { 'pids.max': 'max', 'pids.events': 'max 0' },
};

const refuse = (code: string): never => {
  throw Object.assign(new Error(code), { code });
};

export class Cgroup2 implements Kernel {
  readonly ownPid = NODE_PID;
  /** For each group, the controllers that it hands to the groups below it. */
  readonly groups = new Map<string, string[]>();
  readonly processes = new Map<number, { group: string; parent: number; session: number }>();
  /** The files that have been written, and those of `/proc` that a test adds. */
  readonly values = new Map<string, string>();
  readonly absentFiles = new Set<string>();
  /** The user can write to this folder and below. */
  delegated = SERVICE;

  constructor(controllers = ['cpu', 'memory', 'pids']) {
    this.groups.set(TOP, controllers).set(dirname(SERVICE), controllers).set(SERVICE, []);
    this.start(1, { group: TOP, parent: 0, session: 1 });
    this.start(NODE_PID, { parent: 1 });
  }

  start(pid: number, { group = SERVICE, parent = NODE_PID, session = NODE_PID } = {}): void {
    this.processes.set(pid, { group, parent, session });
  }

  membersOf(folder: string): number[] {
    return [...this.processes].filter(([, { group }]) => group === folder).map(([pid]) => pid);
  }

  pidNamespace = () => '7';
  isWritable = (path: string) => `${path}/`.startsWith(`${this.delegated}/`);
  kill = (pid: number) => void this.processes.delete(pid);

  groupsIn(folder: string): string[] {
    return [...this.groups.keys()]
      .filter((group) => dirname(group) === folder)
      .map((group) => basename(group));
  }

  read(file: string): string | undefined {
    if (this.absentFiles.has(basename(file))) return undefined;
    return this.values.get(file) ?? this.#readProc(file) ?? this.#filesIn(dirname(file))[basename(file)];
  }

  write(file: string, value: string | number): void {
    const folder = dirname(file);
    if (this.read(file) === undefined) refuse('ENOENT');
    if (!this.isWritable(file)) refuse('EACCES');

    if (basename(file) === 'cgroup.procs') this.#move(Number(value), folder);
    else if (basename(file) === 'cgroup.subtree_control') this.#enable(String(value).slice(1), folder);
    else this.values.set(file, String(value));
  }

  makeGroup(folder: string): void {
    if (!this.isWritable(dirname(folder))) refuse('EACCES');
    if (this.groups.has(folder)) refuse('EEXIST');
    this.groups.set(folder, []);
  }

  removeGroup(folder: string): void {
    if (this.membersOf(folder).length + this.groupsIn(folder).length > 0) refuse('EBUSY');
    if (!this.groups.delete(folder)) refuse('ENOENT');
  }

  /** No group but the root may both hold processes and hand on controllers. */
  #move(pid: number, folder: string): void {
    if (folder !== TOP && this.groups.get(folder)!.length > 0) refuse('EBUSY');
    (this.processes.get(pid) ?? refuse('ESRCH')).group = folder;
  }

  #enable(controller: string, folder: string): void {
    if (!this.#controllersOf(folder).includes(controller)) refuse('ENOENT');
    if (folder !== TOP && this.membersOf(folder).length > 0) refuse('EBUSY');
    this.groups.set(folder, [...this.groups.get(folder)!, controller]);
  }

  #controllersOf(folder: string): string[] {
    return this.groups.get(dirname(folder)) ?? Object.keys(FILES_OF);
  }

  #filesIn(folder: string): Record<string, string> {
    if (!this.groups.has(folder)) return {};
    const controllers = this.#controllersOf(folder);
    const belowRoot = [{ 'cgroup.type': 'domain' }, ...controllers.map((name) => FILES_OF[name])];

    return Object.assign({}, ...(folder === TOP ? [] : belowRoot), {
      'cgroup.procs': this.membersOf(folder).join('\n'),
      'cgroup.controllers': controllers.join(' '),
      'cgroup.subtree_control': this.groups.get(folder)!.join(' '),
    });
  }

  #readProc(file: string): string | undefined {
    if (file === '/proc/self/mountinfo')
      return `35 24 0:30 / ${TOP} rw,nosuid shared:9 - cgroup2 cgroup2 rw\n`;
    if (file === '/proc/self/cgroup')
      return `0::${join('/', relative(TOP, this.processes.get(NODE_PID)!.group))}\n`;

    const pid = Number(/^\/proc\/(\d+)\/stat$/.exec(file)?.[1]);
    const known = this.processes.get(pid);
    return known && `${pid} (a) b) S ${known.parent} ${pid} ${known.session} ${'0 '.repeat(15)}555 0`;
  }
}
