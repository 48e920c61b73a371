import { z } from 'zod';
import type { Dialect } from '../../config/dialect.ts';
import { neverMerges } from '../schema.ts';

const text = z.string().optional();

const reporterSchema = z.strictObject({ to: text, from: text, subject: text });

export type MailOptions = z.output<typeof reporterSchema>;

export const smtpDialect: Dialect = {
  connection: {
    required: {},
    paths: [],
    hasOwnSection: true,
    hostname: (_name, { server = 'localhost' }) => server,
  },
  reporter: { schema: reporterSchema, merges: neverMerges, hearsEveryItem: true },
};
