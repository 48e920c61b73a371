import { readdirSync, readFileSync } from 'node:fs';

const TICK_MS = 10;

export interface ProcessInfo {
  pid: number;
  parent: number;
  name: string;
  /** With that of the children that it has waited for. */
  cpuMs: number;
  ownCpuMs: number;
  residentMb: number;
}

/** Nothing, for a process that has ended. */
export function processInfo(pid: number): ProcessInfo | undefined {
  try {
    const [, name = '', rest = ''] = /\((.*)\) (.*)/s.exec(readFileSync(`/proc/${pid}/stat`, 'utf8'))!;
    const fields = rest.split(' ');
    if (fields[0] === 'Z') return undefined;

    const [ownCpuMs, cpuMs] = [13, 15].map((end) =>
      fields.slice(11, end).reduce((sum, ticks) => sum + Number(ticks) * TICK_MS, 0),
    );
    const residentKb = /VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1] ?? 0;
    return { pid, parent: Number(fields[1]), name, cpuMs, ownCpuMs, residentMb: Number(residentKb) / 1024 };
  } catch {
    return undefined;
  }
}

/** Processes and all that descend from them. It needs Linux. */
export function processTree(...roots: number[]): ProcessInfo[] {
  const all = readdirSync('/proc').flatMap((name) =>
    /^\d+$/.test(name) ? (processInfo(Number(name)) ?? []) : [],
  );
  const tree = all.filter(({ pid }) => roots.includes(pid));
  for (const { pid } of tree) tree.push(...all.filter(({ parent }) => parent === pid));
  return tree;
}
