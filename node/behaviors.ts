import { buildBehavior } from '../actors/build/actor.ts';
import { connection } from '../actors/connection/actor.ts';
import { pipeline } from '../actors/pipeline/actor.ts';
import { pool } from '../actors/pool/actor.ts';
import { queueItem } from '../actors/queue-item/actor.ts';
import { semaphores } from '../actors/semaphores/actor.ts';
import { site } from '../actors/site/actor.ts';
import { tenant } from '../actors/tenant/actor.ts';
import { BACKENDS } from '../backends/index.ts';
import type { Behavior } from '../runtime/actor.ts';

/** Every kind of actor that a scheduler hosts. */
export const behaviors: readonly Behavior[] = [
  site,
  connection,
  tenant,
  pipeline,
  queueItem,
  buildBehavior(BACKENDS),
  pool,
  semaphores,
  ...BACKENDS.flatMap((backend) => backend.behaviors ?? []),
];
