/** Lengths of time, as pages, the terminal and reports show them. */

/** Gives the two largest units, such as `3m 20s`. A smaller unit that is zero is left out. */
export function formatDuration(ms: number): string {
  return inTwoUnits(ms, 'days').replace(/ 0\w$/, '');
}

/** Gives the time that a finished build took, in tenths of a second if it was short. */
export function formatElapsed(ms: number): string {
  return ms < 9950 ? `${inSeconds(Math.max(0, ms))}s` : formatDuration(ms);
}

/** Gives a build's time in a report to a forge, which keeps a zero (`3m 0s`) and counts no days. */
export function formatForReport(ms: number): string {
  return ms < 9500 ? `${inSeconds(ms)}s` : inTwoUnits(ms, 'hours');
}

/** Gives the time between two messages, which is usually below a second. */
export function formatLatency(ms: number): string {
  if (Math.abs(ms) < 1000) return `${Math.round(ms)} ms`;
  return ms < 60_000 ? `${inSeconds(ms)} s` : formatDuration(ms);
}

function inSeconds(ms: number): string {
  return (ms / 1000).toFixed(1);
}

function inTwoUnits(ms: number, largestUnit: 'days' | 'hours'): string {
  const seconds = Math.round(ms / 1000);
  const minutes = Math.floor(seconds / 60);
  const hours = Math.floor(minutes / 60);

  if (hours >= 24 && largestUnit === 'days') return `${Math.floor(hours / 24)}d ${hours % 24}h`;
  if (hours > 0) return `${hours}h ${minutes % 60}m`;
  return minutes > 0 ? `${minutes}m ${seconds % 60}s` : `${seconds}s`;
}
