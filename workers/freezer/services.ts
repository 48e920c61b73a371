import type { Dialects } from '../../config/dialect.ts';
import type { Site } from '../../config/site/site.ts';
import type { Sources } from '../../drivers/source.ts';
import type { Blobs } from '../../runtime/worker.ts';
import type { Snapshots } from './snapshots/snapshots.ts';
import type { WatchedForges } from './snapshots/watched-forges.ts';
import type { PlannerHost } from './thread.ts';

export interface FreezerServices {
  readonly site: Site;
  readonly dialects: Dialects;
  readonly sources: Sources;
  readonly blobs: Blobs;
  readonly watched: WatchedForges;
  readonly snapshots: Snapshots;
  readonly thread: PlannerHost;
}
