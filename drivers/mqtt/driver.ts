import type { Driver } from '../driver.ts';
import { reporterSchema } from './dialect.ts';

export const mqttDriver: Driver = {
  name: 'mqtt',
  connection: {
    paths: ['ca_certs', 'certfile', 'keyfile'],
    hostname: (_name, { server = 'localhost' }) => server,
  },
  reporter: { schema: reporterSchema },
  createSink: async (options) => (await import('./sink.ts')).createMqttSink(options),
};
