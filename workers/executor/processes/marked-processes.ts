/** Finds and kills a job's processes by their mark. This needs Linux's `/proc`, and finds nothing elsewhere. */
import { readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

/** A process inherits this variable even when it leaves its process group, as a daemon does. */
export const MARK_VARIABLE = 'SLUICE_PROCESS_MARK';

/** A process that is stuck in the kernel may never end. It can run no more code, and is not waited for. */
const MAX_WAIT_MS = 5000;
const RECHECK_MS = 2;
const MAX_BUSY_MS = 5;

/** A process belongs to the job if it has its mark, or is in one of its sessions. */
export interface JobProcesses {
  /** A process's mark must begin with this text. */
  readonly mark: string;
  readonly sessions?: readonly number[];
  /** The start time of the job's first process. Older processes are not examined. */
  readonly sinceTicks?: number;
}

/** Kills the job's processes until none is left. */
export async function killMarked(job: JobProcesses): Promise<void> {
  const deadline = performance.now() + MAX_WAIT_MS;

  while ((await killOnce(job)) > 0 && performance.now() < deadline) await sleep(RECHECK_MS);
}

export function startTicksOf(id: number): number | undefined {
  return readStatus(id)?.startTicks;
}

/** A negative id stands for a process group. */
export function sendSignal(id: number, signal: NodeJS.Signals): void {
  try {
    process.kill(id, signal);
  } catch {
    // The process has ended already.
  }
}

async function killOnce(job: JobProcesses): Promise<number> {
  let killed = 0;
  let busySince = performance.now();

  for (const id of processIds()) {
    if (belongs(id, job)) {
      sendSignal(id, 'SIGKILL');
      killed++;
    }
    if (performance.now() - busySince > MAX_BUSY_MS) {
      await new Promise(setImmediate);
      busySince = performance.now();
    }
  }
  return killed;
}

function processIds(): number[] {
  try {
    return readdirSync('/proc').map(Number).filter(Number.isInteger);
  } catch {
    return [];
  }
}

function belongs(id: number, { mark, sessions = [], sinceTicks = 0 }: JobProcesses): boolean {
  const status = readStatus(id);
  if (!status || status.isZombie || status.startTicks < sinceTicks) return false;
  if (sessions.includes(status.session)) return true;

  return `\0${readProc(id, 'environ') ?? ''}`.includes(`\0${MARK_VARIABLE}=${mark}`);
}

function readStatus(id: number): { isZombie: boolean; session: number; startTicks: number } | undefined {
  const stat = readProc(id, 'stat');
  // The fields are counted from the end of the command's name, which may itself hold spaces and brackets.
  const fields = stat?.slice(stat.lastIndexOf(')') + 2).split(' ');
  return (
    fields && { isZombie: fields[0] === 'Z', session: Number(fields[3]), startTicks: Number(fields[19]) }
  );
}

function readProc(id: number, file: string): string | undefined {
  try {
    return readFileSync(`/proc/${id}/${file}`, 'latin1');
  } catch {
    // The process has just ended, or belongs to another user.
    return undefined;
  }
}
