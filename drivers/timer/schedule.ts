/**
 * The `time` of a timer trigger. It looks like cron, and is not quite: Monday is 0, the sixth field is the
 * second, and the seventh is a jitter. So a cron library would accept and refuse the wrong texts.
 */

interface Field {
  readonly name: string;
  readonly min: number;
  readonly max: number;
  /** Names for the values from `min` on. */
  readonly aliases?: readonly string[];
}

const DAY: Field = { name: 'day of the month', min: 1, max: 31 };

const FIELDS: readonly Field[] = [
  { name: 'minute', min: 0, max: 59 },
  { name: 'hour', min: 0, max: 23 },
  DAY,
  { name: 'month', min: 1, max: 12, aliases: 'jan feb mar apr may jun jul aug sep oct nov dec'.split(' ') },
  {
    name: 'day of the week (0 is Monday)',
    min: 0,
    max: 6,
    aliases: 'mon tue wed thu fri sat sun'.split(' '),
  },
  { name: 'second', min: 0, max: 59 },
];

/** What is wrong with a schedule, if anything is. */
export function faultInSchedule(schedule: string): string | undefined {
  const parts = schedule.trim().toLowerCase().split(/\s+/);
  if (parts.length < 5 || parts.length > 7) {
    return 'A time has five fields (minute, hour, day, month, day of the week), such as "0 2 * * *", and may add a second and a jitter';
  }

  for (const [index, field] of FIELDS.entries()) {
    const wrong = parts[index]?.split(',').find((term) => !isTerm(term, field));
    if (wrong === undefined) continue;
    return `"${wrong}" is not a ${field.name}. Use ${field.min} to ${field.max}, a range such as 1-5, * or */2`;
  }

  const jitter = parts[6] ?? '0';
  return /^\d+$/.test(jitter) ? undefined : `The jitter is a whole number of seconds, not "${jitter}"`;
}

function isTerm(term: string, field: Field): boolean {
  if (term === 'last') return field === DAY;

  const [whole, from, to, step] = /^(?:\*|(\w+)(?:-(\w+))?)(?:\/(\d+))?$/.exec(term) ?? [];
  if (whole === undefined) return false;

  const first = from === undefined ? field.min : valueOf(from, field);
  const last = to === undefined ? field.max : valueOf(to, field);
  const stepFits = step === undefined || (Number(step) >= 1 && Number(step) <= last - first);
  return field.min <= first && first <= last && last <= field.max && stepFits;
}

function valueOf(word: string, { min, aliases = [] }: Field): number {
  if (/^\d+$/.test(word)) return Number(word);
  return aliases.includes(word) ? min + aliases.indexOf(word) : NaN;
}
