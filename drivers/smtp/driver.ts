import type { Driver } from '../driver.ts';
import { reporterSchema } from './dialect.ts';

export const smtpDriver: Driver = {
  name: 'smtp',
  connection: {
    hasOwnSection: true,
    hostname: (_name, { server = 'localhost' }) => server,
  },
  reporter: { schema: reporterSchema },
  createSink: async (options) => (await import('./sink.ts')).createSmtpSink(options),
};
