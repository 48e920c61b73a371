/** The `[provider NAME]` sections: where nodes come from. */
import type { ProviderSpec } from '../../model/node.ts';
import { SiteFileError } from './problem.ts';
import type { Section } from './section.ts';
import { integer } from './settings.ts';

const MAX_NODES = 10_000;
const DEFAULT_NODES = 10;
const DEFAULT_ATTEMPTS = 3;
const DEFAULT_TIMEOUT_SECONDS = 600;

/** `[USER@]HOST[:PORT]`, with an IPv6 address in brackets. */
const HOST = /^(?:(\w[\w.-]*)@)?(?:(\w[\w.-]*)|\[([\da-f:.]+)\])(?::(\d{1,5}))?$/i;

export interface StaticHost {
  readonly host: string;
  readonly port: number;
  readonly username?: string;
}

export interface StaticSettings {
  readonly driver: 'static';
  readonly hosts: readonly StaticHost[];
  readonly knownHosts: string;
}

export interface CommandSettings {
  readonly driver: 'command';
  readonly create: string;
  readonly delete: string;
  readonly list?: string;
  readonly timeoutMs: number;
}

export type ProviderSettings = ({ readonly driver: 'local' } | StaticSettings | CommandSettings) & {
  readonly spec: ProviderSpec;
  readonly pythonPath?: string;
};

export function readProvider(name: string, section: Section): ProviderSettings {
  const driver = section.choice('driver', ['local', 'static', 'command']);
  if (!driver) throw section.missing('driver', 'static');

  const common = {
    name,
    labels: wordsOf(section, 'labels', 'ubuntu-noble'),
    maxNodesPerTenant: integer(section, 'max_nodes_per_tenant', 1, MAX_NODES),
    zone: section.text('zone'),
    resources: readResources(section),
  };
  const pythonPath = section.text('python_path');

  if (driver === 'static') {
    const hosts = wordsOf(section, 'hosts', 'zuul@10.0.0.5').map((word) => hostOf(section, word));
    const capacity = hosts.length * (integer(section, 'max_parallel_jobs', 1, 100) ?? 1);
    const knownHosts = requiredPath(section, 'known_hosts', 'known_hosts');
    return { driver, hosts, knownHosts, pythonPath, spec: { ...common, capacity } };
  }

  const capacity = integer(section, 'max_nodes', 1, MAX_NODES) ?? DEFAULT_NODES;
  if (driver === 'local') return { driver, spec: { ...common, capacity, attempts: 1 } };

  const attempts = integer(section, 'launch_attempts', 1, 100) ?? DEFAULT_ATTEMPTS;
  return { ...readCommands(section), pythonPath, spec: { ...common, capacity, attempts } };
}

function readResources(section: Section): ProviderSpec['resources'] {
  const given = ['cores', 'ram'].flatMap((key) => {
    const amount = integer(section, key, 1, 100_000_000);
    return amount === undefined ? [] : [[key, amount] as const];
  });
  return given.length > 0 ? Object.fromEntries(given) : undefined;
}

function readCommands(section: Section): CommandSettings {
  return {
    driver: 'command',
    create: requiredPath(section, 'create', 'nodes/create.sh'),
    delete: requiredPath(section, 'delete', 'nodes/delete.sh'),
    list: section.path('list'),
    timeoutMs: 1000 * (integer(section, 'timeout', 1, 86_400) ?? DEFAULT_TIMEOUT_SECONDS),
  };
}

function requiredPath(section: Section, key: string, example: string): string {
  const path = section.path(key);
  if (path === undefined) throw section.missing(key, example);
  return path;
}

/** Commas, spaces and line ends all separate them. */
function wordsOf(section: Section, key: string, example: string): string[] {
  const words = (section.verbatim(key) ?? '').split(/[\s,]+/).filter(Boolean);
  if (words.length === 0) throw section.missing(key, example);

  const stray = words.find((word) => /^[#;"'“‘]/.test(word));
  if (stray === undefined) return [...new Set(words)];
  throw new SiteFileError(
    section.lineOf(key),
    `"${key}" has ${stray}. Leave out quotes, and give a comment its own line.`,
  );
}

function hostOf(section: Section, word: string): StaticHost {
  const [, username, name, address, port = '22'] = HOST.exec(word) ?? [];
  const host = name ?? address;
  if (host !== undefined && Number(port) >= 1 && Number(port) <= 65_535)
    return { host, port: Number(port), username };

  throw new SiteFileError(
    section.lineOf('hosts'),
    `"${word}" is not a host. Write it as zuul@10.0.0.5:22, or leave out the user or the port.`,
  );
}
