const UNITS = ['', 'K', 'M', 'G', 'T'];

/** Reads a size such as `512M`, `1.5G` or `2GiB` as bytes. Every unit is a power of 1,024, as in container engines. */
export function parseSize(text: string): number | undefined {
  const [, number, unit = ''] = /^(\d{1,15}(?:\.\d+)?) ?(?:([KMGT])I?)?B?$/.exec(text.toUpperCase()) ?? [];
  return number === undefined ? undefined : Math.round(Number(number) * 1024 ** UNITS.indexOf(unit));
}

/** Writes a size as `parseSize` reads it, to two decimals. */
export function formatSize(bytes: number): string {
  const power = UNITS.findLastIndex((_, index) => index === 0 || bytes >= 1024 ** index);
  return `${Number((bytes / 1024 ** power).toFixed(2))}${UNITS[power] || 'B'}`;
}
