import { readMaxNodes } from '../../config/site/providers.ts';
import type { ProviderDriver } from '../provider.ts';
import type { CommandSettings } from './provider.ts';

const DEFAULT_ATTEMPTS = 3;
const DEFAULT_TIMEOUT_SECONDS = 600;

export const commandDriver: ProviderDriver<CommandSettings> = {
  name: 'command',
  readSettings: (section) => ({
    capacity: readMaxNodes(section),
    attempts: section.integer('launch_attempts', 1, 100) ?? DEFAULT_ATTEMPTS,
    create: section.requiredPath('create', 'nodes/create.sh'),
    delete: section.requiredPath('delete', 'nodes/delete.sh'),
    list: section.path('list'),
    timeoutMs: 1000 * (section.integer('timeout', 1, 86_400) ?? DEFAULT_TIMEOUT_SECONDS),
  }),
  createProvider: async (settings, name) => (await import('./provider.ts')).commandProvider(name, settings),
};
