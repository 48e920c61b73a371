import { z } from 'zod';
import type { FilterRule } from '../../config/dialect.ts';
import { faultInSchedule, translateSchedule } from '../../config/schedule.ts';
import type { Driver } from '../driver.ts';
import { flag } from '../schema.ts';

const schedule = z.string().superRefine((text, context) => {
  const message = faultInSchedule(text);
  if (message) context.addIssue({ code: 'custom', message });
});

const triggerSchema = z.strictObject({
  time: schedule,
  dereference: flag,
  'default-branch-only': flag,
  debug: flag,
});

const trigger: FilterRule<z.output<typeof triggerSchema>> = {
  schema: triggerSchema,
  toSchedules: ({ time, dereference = false, 'default-branch-only': isForDefaultBranch }) => [
    { ...translateSchedule(time), dereference, ...(isForDefaultBranch && { isForDefaultBranch }) },
  ],
};

export const timerDriver: Driver = {
  name: 'timer',
  trigger,
};
