import { z } from 'zod';
import type { Dialect } from '../../config/dialect.ts';
import { neverMerges } from '../schema.ts';

const text = z.string().optional();

export const smtpDialect: Dialect = {
  connection: {
    required: {},
    paths: [],
    hasOwnSection: true,
    hostname: (_name, { server = 'localhost' }) => server,
  },
  reporter: { schema: z.strictObject({ to: text, from: text, subject: text }), merges: neverMerges },
};
