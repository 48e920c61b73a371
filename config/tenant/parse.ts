import type { Access } from '../../model/site/access.ts';
import { entriesOf, type Entry } from '../items/entries.ts';
import { error, isError, type Finding, type Problem } from '../problem.ts';
import { validate } from '../validate.ts';
import { readYaml } from '../yaml/document.ts';
import { entryOf, isList } from '../yaml/values.ts';
import { readProjects, type Faults, type SiteContext } from './projects.ts';
import { apiRootSchema, tenantSchema } from './schema.ts';
import type { TenantSettings } from './settings.ts';
import { readAccess, readShared, semaphoresNamed, type Shared } from './global-items.ts';

const KINDS = ['tenant', 'global-semaphore', 'authorization-rule', 'admin-rule', 'role', 'api-root'] as const;

/** A write that has failed leaves such a file, and to take it at its word would remove every tenant. */
const NO_TENANT =
  'This names no tenant, so it may have been cut short. Write it again. For a site with no tenants, write "[]".';

export interface TenantEntry {
  readonly name: string;
  /** Absent when its problems keep it from loading. */
  readonly settings?: TenantSettings;
  readonly problems: readonly Problem[];
}

export interface TenantFile {
  readonly tenants: readonly TenantEntry[];
  /** Who may read what belongs to no tenant. */
  readonly rootAccess?: Access;
  /** Those that belong to no one tenant. With an error here, the list of tenants may be incomplete. */
  readonly problems: readonly Problem[];
}

export function parseTenantFile(bytes: Uint8Array, path: string, site: SiteContext): TenantFile {
  const reading = readYaml(bytes, { allowsRepeatedKeys: true });
  const place = (finding: Finding): Problem => ({ ...finding, path, document: reading.document });

  const findings: Finding[] = 'error' in reading ? [] : [...reading.repeats];
  const entries = entriesOf(reading, KINDS, findings);
  findings.push(...entries.flatMap(({ kind, flaws }) => (kind === 'tenant' ? [] : flaws)));

  const shared = readShared(entries, findings);
  const rootAccess = readApiRoot(entries, shared, findings);

  const tenants = new Map<string, TenantEntry>();
  for (const entry of entries.filter(({ kind }) => kind === 'tenant')) {
    const faults: Faults = { fatal: [...entry.flaws], local: [] };
    const settings = readTenant(entry, shared, site, faults);
    const name = entryOf(entry.value, 'name');

    if (typeof name !== 'string' || name === '') {
      findings.push(...faults.fatal);
    } else if (tenants.has(name)) {
      findings.push(error([...entry.at, 'name'], `The tenant "${name}" is defined twice. Rename one.`));
    } else {
      const problems = [...faults.fatal, ...faults.local].map(place);
      tenants.set(name, { name, settings: faults.fatal.some(isError) ? undefined : settings, problems });
    }
  }

  const isEmptyList = 'value' in reading && isList(reading.value) && reading.value.length === 0;
  if (tenants.size === 0 && !isEmptyList && !findings.some(isError))
    findings.push({ severity: 'error', message: NO_TENANT });

  return { tenants: [...tenants.values()], rootAccess, problems: findings.map(place) };
}

function readApiRoot(
  entries: readonly Entry<string>[],
  shared: Shared,
  findings: Finding[],
): Access | undefined {
  const [first, ...others] = entries.filter(({ kind }) => kind === 'api-root');
  for (const { at } of others) findings.push(error(at, 'There can be only one "api-root". Remove this one.'));

  const root = first && validate(apiRootSchema, first.value, first.at, findings);
  return root && readAccess(root, first.at, shared, findings);
}

function readTenant(
  { value, at }: Entry<string>,
  shared: Shared,
  site: SiteContext,
  faults: Faults,
): TenantSettings | undefined {
  const tenant = validate(tenantSchema, value, at, faults.fatal);
  if (!tenant) return undefined;

  // Where the launcher gives out nodes, its own items say which labels there are.
  const limitsLabels = tenant['use-nodepool'] ?? true;

  return {
    name: tenant.name,
    projects: readProjects(tenant, at, site, faults),
    defaultParent: tenant['default-parent'],
    defaultAnsibleVersion: tenant['default-ansible-version'] ?? site.defaultAnsibleVersion,
    limits: {
      maxDependencies: tenant['max-dependencies'],
      maxChangesPerPipeline: tenant['max-changes-per-pipeline'],
    },
    maxNodesPerJob: tenant['max-nodes-per-job'],
    maxJobTimeoutSeconds: tenant['max-job-timeout'],
    maxOidcTtlSeconds: tenant['max-oidc-ttl'],
    allowedOidcIssuers: tenant['allowed-oidc-issuers'] ?? [],
    allowedTriggers: tenant['allowed-triggers'],
    allowedReporters: tenant['allowed-reporters'],
    allowedLabels: (limitsLabels ? tenant['allowed-labels'] : undefined) ?? [],
    disallowedLabels: (limitsLabels ? tenant['disallowed-labels'] : undefined) ?? [],
    globalSemaphores: semaphoresNamed(tenant.semaphores ?? [], [...at, 'semaphores'], shared, faults.fatal),
    access: readAccess(tenant, at, shared, faults.local),
  };
}
