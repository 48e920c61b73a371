import type { ProviderDriver } from '../provider.ts';
import { readSettings, type StaticSettings } from './settings.ts';

export const staticDriver: ProviderDriver<StaticSettings> = {
  name: 'static',
  readSettings,
  createProvider: async (settings) => (await import('./provider.ts')).staticProvider(settings),
};
