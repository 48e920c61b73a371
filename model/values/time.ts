/** Parses and formats times as people write them. */

export const HOW_TO_WRITE_A_TIME =
  'Write a date, such as 2030-12-24, or a time with its zone, such as 2030-12-24T17:00Z';

const TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|UTC|[+-]\d\d:\d\d))?$/;

/** A date alone means midnight in UTC. A time must name its zone, so that every node reads it the same way. */
export function parseTime(text: string): number | undefined {
  const [, date = '', time = '00:00', zone = 'Z'] = TIME.exec(text.trim()) ?? [];
  const timeMs = Date.parse(`${date}T${time}${zone.replace('UTC', 'Z')}`);

  // `Date.parse` would accept the 30th of February as a day in March.
  const isReal = !Number.isNaN(timeMs) && new Date(date).toISOString().startsWith(date);
  return isReal ? timeMs : undefined;
}

/** Formats a time like `2030-01-07 09:00 UTC`. */
export function formatTime(ms: number): string {
  return `${new Date(ms).toISOString().slice(0, 16).replace('T', ' ')} UTC`;
}
