import { z } from 'zod';
import { flag } from '../schema.ts';

const FIELDS = ['tenant', 'pipeline', 'project', 'branch', 'change', 'patchset', 'ref'];

/** A topic with fields in braces. A doubled brace stands for itself. */
const topic = z.string().superRefine((text, context) => {
  for (const [written, field] of text.matchAll(/\{\{|\}\}|\{([^{}:!]*)[^{}]*\}|[{}]/g)) {
    if (written === '{{' || written === '}}' || FIELDS.includes(field ?? '')) continue;

    const known = FIELDS.map((name) => `{${name}}`).join(', ');
    const message = `A topic cannot hold "${written}". Its fields are ${known}`;
    context.addIssue({ code: 'custom', message });
  }
});

export const reporterSchema = z.strictObject({
  topic,
  qos: z.literal([0, 1, 2]).optional(),
  'include-returned-data': flag,
});

export type MqttOptions = z.output<typeof reporterSchema>;
