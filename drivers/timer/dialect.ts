import { z } from 'zod';
import type { Dialect } from '../../config/dialect.ts';
import { flag } from '../schema.ts';
import { faultInSchedule } from './schedule.ts';

const schedule = z.string().superRefine((text, context) => {
  const message = faultInSchedule(text);
  if (message) context.addIssue({ code: 'custom', message });
});

export const timerDialect: Dialect = {
  trigger: { schema: z.strictObject({ time: schedule, dereference: flag, debug: flag }) },
};
