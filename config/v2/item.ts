import type { Definitions } from '../items/file.ts';
import type { JobDefinition } from '../items/job.ts';
import type { Mapping, Path, Value } from '../yaml/values.ts';

/** An item of modern configuration, and the place in the layout that it stands for. */
export interface Item {
  readonly kind: keyof Definitions;
  readonly name: string;
  /** All but its name. Jobs that are alike share the object. */
  readonly settings: Mapping;
  readonly at: Path;
  readonly writtenAt?: JobDefinition['writtenAt'];
}

export function withoutAbsent(fields: Readonly<Record<string, Value | undefined>>): Mapping {
  return Object.fromEntries(
    Object.entries(fields).filter((entry): entry is [string, Value] => entry[1] !== undefined),
  );
}
