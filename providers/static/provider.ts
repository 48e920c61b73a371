/** Hands out hosts that are always there. Nothing resets them between builds. */
import type { ProviderLimits } from '../../config/site/providers.ts';
import { knownKeysOf } from '../../git/remote/known-hosts.ts';
import { addressDetails, type Provider } from '../provider.ts';
import { expectGreeting } from '../ssh-greeting.ts';

export interface StaticHost {
  readonly host: string;
  readonly port: number;
  readonly username?: string;
}

export interface StaticSettings extends ProviderLimits {
  readonly hosts: readonly StaticHost[];
  readonly knownHosts: string;
}

export function staticProvider({ hosts, knownHosts }: StaticSettings): Provider {
  return {
    // Slots go round the hosts, so that each has one build before any has two.
    async create({ slot }, signal) {
      const host = hosts[slot % hosts.length];
      if (!host) throw new Error('A static provider has no hosts.');

      const hostKeys = await knownKeysOf(host.host, host.port, knownHosts);
      await expectGreeting(host.host, host.port, signal);

      const details = { ...addressDetails(host.host), slot: Math.floor(slot / hosts.length) };
      return { access: { type: 'ssh', ...host, hostKeys }, details };
    },
  };
}
