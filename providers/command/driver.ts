import type { ProviderDriver } from '../provider.ts';
import { readSettings, type CommandSettings } from './settings.ts';

export const commandDriver: ProviderDriver<CommandSettings> = {
  name: 'command',
  readSettings,
  createProvider: async (settings, name) => (await import('./provider.ts')).commandProvider(name, settings),
};
