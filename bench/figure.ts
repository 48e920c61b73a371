export interface Figure {
  readonly name: string;
  /** With samples, their median. */
  readonly value: number;
  readonly unit: string;
  readonly samples?: readonly number[];
}

export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)]!;
}

export function sampled(name: string, samples: readonly number[], unit: string): Figure {
  return { name, value: median(samples), unit, samples };
}

/** Runs it that often, and joins the figures of the same name. */
export async function repeated(times: number, run: () => Promise<readonly Figure[]>): Promise<Figure[]> {
  const runs = [];
  for (let count = 0; count < times; count++) runs.push(await run());

  return runs[0].map(({ name, unit }, index) =>
    sampled(
      name,
      runs.map((figures) => figures[index].value),
      unit,
    ),
  );
}

/** Times each call after the first, which warms up. */
export async function timesOf(count: number, act: (n: number) => unknown): Promise<number[]> {
  const timesMs = [];
  for (let n = 0; n <= count; n++) {
    const startMs = performance.now();
    await act(n);
    timesMs.push(performance.now() - startMs);
  }
  return timesMs.slice(1);
}

export function lineOf({ name, value, unit, samples = [] }: Figure): string {
  const short = (number: number) => number.toFixed(number < 10 ? 2 : number < 100 ? 1 : 0);
  const spread =
    samples.length > 1
      ? `${short(Math.min(...samples))} to ${short(Math.max(...samples))} in ${samples.length}`
      : '';
  return `${name.padEnd(76)} ${short(value).padStart(8)} ${unit.padEnd(12)} ${spread}`.trimEnd();
}
