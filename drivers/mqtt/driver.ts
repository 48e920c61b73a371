import type { Driver } from '../driver.ts';
import { neverMerges } from '../schema.ts';
import { reporterSchema } from './dialect.ts';

export const mqttDriver: Driver = {
  name: 'mqtt',
  connection: {
    required: {},
    paths: ['ca_certs', 'certfile', 'keyfile'],
    hostname: (_name, { server = 'localhost' }) => server,
  },
  reporter: { schema: reporterSchema, merges: neverMerges, hearsEveryItem: true },
  createSink: async (options) => (await import('./sink.ts')).createMqttSink(options),
};
