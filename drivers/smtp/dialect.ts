import { z } from 'zod';

const text = z.string().optional();

export const reporterSchema = z.strictObject({ to: text, from: text, subject: text });

export type MailOptions = z.output<typeof reporterSchema>;
