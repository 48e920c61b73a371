import type { Access } from '../../model/site/access.ts';
import { rawItemsOf, type RawItem } from '../items/entries.ts';
import { error, isError, type Finding, type Problem } from '../problem.ts';
import { validate } from '../validate.ts';
import { readYaml } from '../yaml/document.ts';
import { entryOf, isList } from '../yaml/values.ts';
import {
  readAccess,
  readApiRoot,
  readGlobalItems,
  semaphoresNamed,
  type GlobalItems,
} from './global-items.ts';
import { readProjects, type SiteContext, type TenantFaults } from './projects.ts';
import { tenantSchema } from './schema.ts';
import type { TenantSettings } from './settings.ts';

const KINDS = ['tenant', 'global-semaphore', 'authorization-rule', 'admin-rule', 'role', 'api-root'] as const;

/** A failed write leaves a file with no tenant, and believing that file would remove every tenant. */
const NO_TENANT =
  'This names no tenant, so it may have been cut short. Write it again. For a site with no tenants, write "[]".';

export interface TenantEntry {
  readonly name: string;
  /** The settings are absent when the tenant's errors keep it from loading. */
  readonly settings?: TenantSettings;
  readonly problems: readonly Problem[];
}

export interface TenantFile {
  readonly tenants: readonly TenantEntry[];
  /** This says who may use the routes that belong to no tenant. */
  readonly rootAccess?: Access;
  /** These problems belong to no single tenant. If one is an error, the list of tenants may be incomplete. */
  readonly problems: readonly Problem[];
}

export function parseTenantFile(bytes: Uint8Array, path: string, site: SiteContext): TenantFile {
  const reading = readYaml(bytes, { allowsRepeatedKeys: true });
  const toProblem = (finding: Finding): Problem => ({ ...finding, path, document: reading.document });

  const findings: Finding[] = 'error' in reading ? [] : [...reading.repeatedKeys];
  const entries = rawItemsOf(reading, KINDS, findings);
  findings.push(...entries.flatMap(({ kind, yamlErrors }) => (kind === 'tenant' ? [] : yamlErrors)));

  const globals = readGlobalItems(entries, findings);
  const rootAccess = readApiRoot(entries, globals, findings);

  const tenants = new Map<string, TenantEntry>();
  for (const entry of entries.filter(({ kind }) => kind === 'tenant')) {
    const faults: TenantFaults = { fatal: [...entry.yamlErrors], local: [] };
    const settings = readTenant(entry, globals, site, faults);
    const name = entryOf(entry.value, 'name');

    if (typeof name !== 'string' || name === '') {
      findings.push(...faults.fatal);
    } else if (tenants.has(name)) {
      findings.push(error([...entry.at, 'name'], `The tenant "${name}" is defined twice. Rename one.`));
    } else {
      const problems = [...faults.fatal, ...faults.local].map(toProblem);
      tenants.set(name, { name, settings: faults.fatal.some(isError) ? undefined : settings, problems });
    }
  }

  const isEmptyList = 'value' in reading && isList(reading.value) && reading.value.length === 0;
  if (tenants.size === 0 && !isEmptyList && !findings.some(isError))
    findings.push({ severity: 'error', message: NO_TENANT });

  return { tenants: [...tenants.values()], rootAccess, problems: findings.map(toProblem) };
}

function readTenant(
  { value, at }: RawItem<string>,
  globals: GlobalItems,
  site: SiteContext,
  faults: TenantFaults,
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
    globalSemaphores: semaphoresNamed(tenant.semaphores ?? [], [...at, 'semaphores'], globals, faults.fatal),
    access: readAccess(tenant, at, globals, faults.local),
  };
}
