import type { ItemTypes } from '../items/file.ts';
import type { JobDefinition } from '../items/job.ts';
import type { Mapping, Path } from '../yaml/values.ts';

/** An item of modern configuration, with the path in the v2 layout from which it was translated. */
export interface ModernItem {
  readonly kind: keyof ItemTypes;
  readonly name: string;
  /** All the item's settings but its name. Jobs with equal settings share this object. */
  readonly settings: Mapping;
  readonly at: Path;
  readonly writtenAt?: JobDefinition['writtenAt'];
}
