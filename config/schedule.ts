/**
 * Parses the `time` of a timer trigger, and the times of a merge freeze that repeats. The syntax differs from
 * cron's: Monday is 0, the sixth field is the second, and the seventh is a jitter. So a cron library would accept
 * and refuse the wrong texts.
 */
import type { Schedule } from '../model/schedule.ts';

interface Field {
  readonly name: string;
  readonly min: number;
  readonly max: number;
  /** The aliases name the values from `min` upwards. */
  readonly aliases?: readonly string[];
}

const DAY: Field = { name: 'day of the month', min: 1, max: 31 };

const WEEKDAY: Field = {
  name: 'day of the week (0 is Monday)',
  min: 0,
  max: 6,
  aliases: 'mon tue wed thu fri sat sun'.split(' '),
};

const FIELDS: readonly Field[] = [
  { name: 'minute', min: 0, max: 59 },
  { name: 'hour', min: 0, max: 23 },
  DAY,
  { name: 'month', min: 1, max: 12, aliases: 'jan feb mar apr may jun jul aug sep oct nov dec'.split(' ') },
  WEEKDAY,
  { name: 'second', min: 0, max: 59 },
];

/** Returns what is wrong with a schedule, or undefined if it is valid. */
export function faultInSchedule(schedule: string): string | undefined {
  const parts = partsOf(schedule);
  if (parts.length < 5 || parts.length > 7) {
    return 'A time has five fields (minute, hour, day, month, day of the week), such as "0 2 * * *", and may add a second and a jitter';
  }

  for (const [index, field] of FIELDS.entries()) {
    const wrong = parts[index]?.split(',').find((term) => !valuesOf(term, field));
    if (wrong === undefined) continue;
    return `"${wrong}" is not a valid ${field.name}. Use ${field.min} to ${field.max}, a range such as 1-5, * or */2`;
  }

  const jitter = parts[6] ?? '0';
  return /^\d+$/.test(jitter) ? undefined : `The jitter is a whole number of seconds, not "${jitter}"`;
}

/** Translates a valid schedule to standard cron. Every value is spelt out, so that no range can be read two ways. */
export function translateSchedule(schedule: string): Omit<Schedule, 'dereference'> {
  const parts = partsOf(schedule);

  const fields = FIELDS.map((field, index) => {
    const part = parts[index] ?? '0';
    if (part === '*') return part;

    const values = part.split(',').flatMap((term) => valuesOf(term, field) ?? []);
    const translated = field === WEEKDAY ? values.map((day) => (Number(day) + 1) % 7) : values;
    return [...new Set<number | string>(translated)].join(',');
  });
  const cron = [...fields.slice(-1), ...fields.slice(0, -1)].join(' ');
  return { cron, jitterSeconds: Number(parts[6] ?? 0) };
}

function partsOf(schedule: string): string[] {
  return schedule.trim().toLowerCase().split(/\s+/);
}

/** Returns the values that a term stands for, or undefined if it is invalid. `L` is the last day of a month. */
function valuesOf(term: string, field: Field): (number | 'L')[] | undefined {
  if (term === 'last') return field === DAY ? ['L'] : undefined;

  const [whole, from, to, step] = /^(?:\*|(\w+)(?:-(\w+))?)(?:\/(\d+))?$/.exec(term) ?? [];
  if (whole === undefined) return undefined;

  const first = from === undefined ? field.min : valueOf(from, field);
  const last = to === undefined ? field.max : valueOf(to, field);
  const stride = Number(step ?? 1);
  const stepFits = step === undefined || (stride >= 1 && stride <= last - first);
  if (!(field.min <= first && first <= last && last <= field.max && stepFits)) return undefined;

  if (from !== undefined && to === undefined && step === undefined) return [first];
  const length = Math.floor((last - first) / stride) + 1;
  return Array.from({ length }, (_, index) => first + index * stride);
}

function valueOf(word: string, { min, aliases = [] }: Field): number {
  if (/^\d+$/.test(word)) return Number(word);
  return aliases.includes(word) ? min + aliases.indexOf(word) : NaN;
}
