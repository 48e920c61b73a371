import type { Behavior } from '../runtime/actor.ts';
import { build } from './build/actor.ts';
import { connection } from './connection/actor.ts';
import { gearman } from './gearman/actor.ts';
import { pipeline } from './pipeline/actor.ts';
import { pool } from './pool/actor.ts';
import { queueItem } from './queue-item/actor.ts';
import { semaphores } from './semaphores/actor.ts';
import { site } from './site/actor.ts';
import { tenant } from './tenant/actor.ts';

export const behaviors: readonly Behavior[] = [
  site,
  connection,
  tenant,
  pipeline,
  queueItem,
  build,
  pool,
  semaphores,
  gearman,
];
