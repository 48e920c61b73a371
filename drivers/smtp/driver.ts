import type { Driver } from '../driver.ts';
import { neverMerges } from '../schema.ts';
import { reporterSchema } from './dialect.ts';

export const smtpDriver: Driver = {
  name: 'smtp',
  connection: {
    required: {},
    paths: [],
    hasOwnSection: true,
    hostname: (_name, { server = 'localhost' }) => server,
  },
  reporter: { schema: reporterSchema, merges: neverMerges, hearsEveryItem: true },
  createSink: async (options) => (await import('./sink.ts')).createSmtpSink(options),
};
