/** Which parts of a project a change touches. Changes whose lanes do not meet are gated apart. */

/** The names of some lanes, or all of them. A name means the same lane in every project of a queue. */
export type Lanes = readonly string[] | 'all';

export interface LaneMap {
  /** A path stands for a file, or for a folder with all that is in it. */
  readonly lanes: readonly (readonly [name: string, paths: readonly string[]])[];
  readonly configPaths: readonly string[];
}

/** A file that is in no lane, or is configuration, is in them all. So is a change with no files. */
export function lanesOf({ lanes, configPaths }: LaneMap, files: readonly string[]): Lanes {
  const found = new Set<string>();

  for (const file of files) {
    const holds = (path: string): boolean => file === path || file.startsWith(`${path}/`);
    const own = lanes.filter(([, paths]) => paths.some(holds));
    if (own.length === 0 || configPaths.some(holds)) return 'all';
    for (const [name] of own) found.add(name);
  }
  return found.size > 0 ? [...found].sort() : 'all';
}

export function meet(one: Lanes, other: Lanes): boolean {
  if (one === 'all' || other === 'all') return one.length > 0 && other.length > 0;
  return one.some((name) => other.includes(name));
}

export function joinLanes(one: Lanes, other: Lanes): Lanes {
  return one === 'all' || other === 'all' ? 'all' : [...new Set([...one, ...other])].sort();
}
