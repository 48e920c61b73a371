/** Checks the offer in an executor's heartbeat. Fields that a later release adds pass through unread. */
import { z } from 'zod';

import type { ExecutorOffer } from '../../model/builds/resources.ts';

const amount = z.number().positive();
const limits = z.looseObject({ memoryBytes: amount, cpus: amount, processes: amount }).partial();

export const offerSchema = z.looseObject({
  memoryBytes: amount,
  cpus: amount,
  defaults: limits,
  ceilings: limits,
  containers: z.boolean(),
}) satisfies z.ZodType<ExecutorOffer>;
