import { readMaxNodes, type ProviderLimits, type SettingsReader } from '../../config/site/providers.ts';

const DEFAULT_ATTEMPTS = 3;
const DEFAULT_TIMEOUT_SECONDS = 600;

export interface CommandSettings extends ProviderLimits {
  readonly create: string;
  readonly delete: string;
  readonly list?: string;
  readonly timeoutMs: number;
}

export function readSettings(section: SettingsReader): CommandSettings {
  return {
    capacity: readMaxNodes(section),
    attempts: section.integer('launch_attempts', 1, 100) ?? DEFAULT_ATTEMPTS,
    create: section.requiredPath('create', 'nodes/create.sh'),
    delete: section.requiredPath('delete', 'nodes/delete.sh'),
    list: section.path('list'),
    timeoutMs: 1000 * (section.integer('timeout', 1, 86_400) ?? DEFAULT_TIMEOUT_SECONDS),
  };
}
