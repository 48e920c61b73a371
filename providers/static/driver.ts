import type { SettingsReader } from '../../config/site/providers.ts';
import type { ProviderDriver } from '../provider.ts';
import type { StaticHost, StaticSettings } from './provider.ts';

/** `[USER@]HOST[:PORT]`, with an IPv6 address in brackets. */
const HOST = /^(?:(\w[\w.-]*)@)?(?:(\w[\w.-]*)|\[([\da-f:.]+)\])(?::(\d{1,5}))?$/i;

export const staticDriver: ProviderDriver<StaticSettings> = {
  name: 'static',
  readSettings,
  createProvider: async (settings) => (await import('./provider.ts')).staticProvider(settings),
};

function readSettings(section: SettingsReader): StaticSettings {
  const hosts = section.words('hosts').map((word) => parseHost(section, word));
  if (hosts.length === 0) throw section.missing('hosts', 'zuul@10.0.0.5');

  const capacity = hosts.length * (section.integer('max_parallel_jobs', 1, 100) ?? 1);
  return { capacity, hosts, knownHosts: section.requiredPath('known_hosts', 'known_hosts') };
}

function parseHost(section: SettingsReader, word: string): StaticHost {
  const [, username, name, address, port = '22'] = HOST.exec(word) ?? [];
  const host = name ?? address;
  if (host !== undefined && Number(port) >= 1 && Number(port) <= 65_535)
    return { host, port: Number(port), username };

  throw section.error(
    'hosts',
    `"${word}" is not a host. Write it as zuul@10.0.0.5:22, or leave out the user or the port.`,
  );
}
