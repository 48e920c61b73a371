/** Finds a job's processes wherever they went. It needs Linux's `/proc`, and finds nothing elsewhere. */
import { readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

/** A process inherits this variable even when it leaves its process group, as a daemon does. */
export const MARK_VARIABLE = 'SLUICE_PROCESS_MARK';

/** A process that is stuck in the kernel may never end. It can run no more code, and is not waited for. */
const MAX_WAIT_MS = 5000;
const RECHECK_MS = 2;
const MAX_BUSY_MS = 5;

/** Kills the processes whose mark begins with this text or that are in these sessions, until none is left. */
export async function killStrays(mark: string, sessions: readonly number[] = []): Promise<void> {
  const deadline = performance.now() + MAX_WAIT_MS;

  while ((await killOnce(mark, sessions)) > 0 && performance.now() < deadline) await sleep(RECHECK_MS);
}

/** A negative id stands for a process group. */
export function sendSignal(id: number, signal: NodeJS.Signals): void {
  try {
    process.kill(id, signal);
  } catch {
    // It has ended already.
  }
}

async function killOnce(mark: string, sessions: readonly number[]): Promise<number> {
  let killed = 0;
  let busySince = performance.now();

  for (const id of processIds()) {
    if (belongs(id, mark, sessions)) {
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

function belongs(id: number, mark: string, sessions: readonly number[]): boolean {
  try {
    const stat = readFileSync(`/proc/${id}/stat`, 'latin1');
    const [state, , , session] = stat.slice(stat.lastIndexOf(')') + 2).split(' ', 4);
    // A zombie has ended, and a kernel thread has no session.
    if (state === 'Z' || session === '0') return false;
    if (sessions.includes(Number(session))) return true;

    return `\0${readFileSync(`/proc/${id}/environ`, 'latin1')}`.includes(`\0${MARK_VARIABLE}=${mark}`);
  } catch {
    // It has just ended, or is another user's.
    return false;
  }
}
