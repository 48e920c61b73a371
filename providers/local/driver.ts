/** Each node is the executor's own machine, inside the job's sandbox. */
import { readMaxNodes } from '../../config/site/providers.ts';
import { addressDetails, type ProviderDriver } from '../provider.ts';

export const localDriver: ProviderDriver = {
  name: 'local',
  readSettings: (section) => ({ capacity: readMaxNodes(section), attempts: 1 }),
  createProvider: () => ({
    create: ({ slot }) =>
      Promise.resolve({ access: { type: 'local' }, details: { ...addressDetails('127.0.0.1'), slot } }),
  }),
};
