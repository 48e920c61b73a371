/** The `[provider NAME]` sections: where nodes come from. */
import type { ProviderSpec } from '../../model/node.ts';
import type { Section } from './section.ts';

const MAX_NODES = 10_000;
const DEFAULT_NODES = 10;

/** The part of a `[provider]` section's reader that a provider's driver may use. */
export type SettingsReader = Pick<
  Section,
  'text' | 'verbatim' | 'path' | 'requiredPath' | 'integer' | 'flag' | 'words' | 'missing' | 'error'
>;

/** The limits of a provider that the pool must know, and that only its driver can tell. */
export type ProviderLimits = Pick<ProviderSpec, 'capacity' | 'attempts'>;

export interface ProviderRule<Settings extends ProviderLimits = ProviderLimits> {
  /** Reads the settings that are this driver's own. Any that it does not ask for are reported as unused. */
  readSettings(section: SettingsReader): Settings;
}

export interface ProviderSettings {
  readonly driver: string;
  readonly spec: ProviderSpec;
  readonly pythonPath?: string;
  /** What the driver's `readSettings` returned. */
  readonly settings: ProviderLimits;
}

export function readProvider(
  name: string,
  section: Section,
  rules: ReadonlyMap<string, ProviderRule>,
): ProviderSettings {
  const driver = section.choice('driver', [...rules.keys()]);
  const rule = driver === undefined ? undefined : rules.get(driver);
  if (!driver || !rule) throw section.missing('driver', 'static');

  const labels = section.words('labels');
  if (labels.length === 0) throw section.missing('labels', 'ubuntu-noble');

  const common = {
    name,
    labels,
    maxNodesPerTenant: section.integer('max_nodes_per_tenant', 1, MAX_NODES),
    zone: section.text('zone'),
    resources: readResources(section),
  };
  const pythonPath = section.text('python_path');
  const settings = rule.readSettings(section);
  const { capacity, attempts } = settings;
  const spec = { ...common, capacity, ...(attempts !== undefined && { attempts }) };
  return { driver, pythonPath, settings, spec };
}

/** Reads the capacity of a provider that makes its nodes on demand. */
export function readMaxNodes(section: SettingsReader): number {
  return section.integer('max_nodes', 1, MAX_NODES) ?? DEFAULT_NODES;
}

function readResources(section: Section): ProviderSpec['resources'] {
  const given = ['cores', 'ram'].flatMap((key) => {
    const amount = section.integer(key, 1, 100_000_000);
    return amount === undefined ? [] : [[key, amount] as const];
  });
  return given.length > 0 ? Object.fromEntries(given) : undefined;
}
