/** Each node is the executor's own machine, inside the job's sandbox. */
import { DEFAULT_NODES, MAX_NODES } from '../../config/site/providers.ts';
import { addressDetails, type ProviderDriver } from '../provider.ts';

export const localDriver: ProviderDriver = {
  name: 'local',
  readSettings: (section) => ({
    capacity: section.integer('max_nodes', 1, MAX_NODES) ?? DEFAULT_NODES,
    attempts: 1,
  }),
  createProvider: () => ({
    create: ({ slot }) =>
      Promise.resolve({ access: { type: 'local' }, details: { ...addressDetails('127.0.0.1'), slot } }),
  }),
};
