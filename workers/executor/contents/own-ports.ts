/** A job with a network of its own cannot reach the executor's ports, and neither may the URL of its submodule. */
import { lookup } from 'node:dns/promises';
import { BlockList, isIP } from 'node:net';
import { networkInterfaces } from 'node:os';

import { UserError } from '../../../model/faults/errors.ts';
import { ClassedError } from '../../../model/faults/failure.ts';

/** curl takes these names for the loopback address, whatever the resolver says. */
const LOCALHOST = /(^|\.)localhost\.?$/;

/**
 * Returns the settings that hold git to the addresses that were checked here.
 *
 * @throws UserError if the URL names this machine.
 */
export async function avoidingOwnPorts(url: string): Promise<[key: string, value: string][]> {
  const { hostname, port } = new URL(url);
  const host = hostname.replace(/^\[|\]$/g, '');
  const addresses = LOCALHOST.test(host) ? ['127.0.0.1'] : await addressesOf(host);

  if (addresses.some(isKeptFromJobs)) {
    throw new UserError(
      `The submodule at ${url} is on the executor itself or at a link-local address, which this job's "network" ` +
        'keeps it from. Add the project to the tenant.',
    );
  }

  const listed = addresses.map((address) => (isIP(address) === 6 ? `[${address}]` : address));
  const settings: [string, string][] = [['http.followRedirects', 'false']];
  if (listed.length > 0 && isIP(host) === 0)
    settings.push(['http.curloptResolve', `${host}:${port || '443'}:${listed.join(',')}`]);
  return settings;
}

/** True for the addresses to which a private network has no route: this machine's, and the link-local ones. */
export function isKeptFromJobs(address: string): boolean {
  const kept = new BlockList();
  kept.addSubnet('127.0.0.0', 8);
  kept.addSubnet('0.0.0.0', 8);
  kept.addSubnet('169.254.0.0', 16);
  kept.addRange('::', '::1', 'ipv6');
  kept.addSubnet('fe80::', 10, 'ipv6');

  for (const own of Object.values(networkInterfaces()).flatMap((list) => list ?? []))
    kept.addAddress(own.address, familyOf(own.address));
  return kept.check(address, familyOf(address));
}

/** A name that does not resolve is left only to a proxy. git's own try might get an answer that nobody has checked. */
async function addressesOf(host: string): Promise<string[]> {
  const found = await lookup(host, { all: true }).catch(() => []);
  const hasProxy = Object.entries(process.env).some(
    ([name, value]) => /^(https|all)_proxy$/i.test(name) && value,
  );
  if (found.length > 0 || hasProxy) return found.map(({ address }) => address);

  const reason = `The host ${host} of a submodule has no address. Check its url, and the executor's resolver.`;
  throw new ClassedError({ kind: 'unclear', reason });
}

function familyOf(address: string): 'ipv4' | 'ipv6' {
  return isIP(address) === 6 ? 'ipv6' : 'ipv4';
}
