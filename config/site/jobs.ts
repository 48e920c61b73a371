/** Reads the settings that shape a build's environment, which are most of `[executor]`. */
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { z } from 'zod';
import { faultInEnvName } from '../../model/builds/env-names.ts';
import { parseSize } from '../../model/values/size.ts';
import { readContainers, type ContainerSettings } from './containers.ts';
import { readResourceSettings, type ResourceSettings } from './resources.ts';
import type { Section } from './section.ts';

const MIB = 2 ** 20;
const DAY_MS = 24 * 3_600_000;

export interface Mounts {
  readonly readOnly: readonly string[];
  readonly writable: readonly string[];
}

export interface JobSettings {
  /** The paths that the sandbox shows besides the system's programs. */
  readonly trustedPaths: Mounts;
  readonly untrustedPaths: Mounts;
  /** The SSH key that nodes accept. */
  readonly privateKeyFile: string;
  readonly defaultUsername: string;
  /** A folder that holds a Python environment for each `ansible-version`. */
  readonly ansibleRoot?: string;
  /** A YAML file of variables that no job can override. */
  readonly variablesFile?: string;
  /** The variables of the node's own environment that steps get. */
  readonly passedVariables?: readonly string[];
  readonly containers?: ContainerSettings;
  /** Holds only the limits that the site file sets. */
  readonly limits: Partial<
    Record<'diskBytes' | 'outputsBytes' | 'setupTimeoutMs' | 'keptBytes' | 'keptAgeMs' | 'cacheBytes', number>
  >;
  readonly resources?: ResourceSettings;
}

export function readJobs(section: Section, folder: string): JobSettings {
  const paths = (key: string) =>
    (section.text(key) ?? '')
      .split(':')
      .map((path) => path.trim().replace(/^~(?=\/|$)/, () => homedir()))
      .flatMap((path) => (path ? [resolve(folder, path)] : []));

  const limits = {
    diskBytes: amount(section, 'disk_limit_per_job', MIB, 'MiB'),
    setupTimeoutMs: amount(section, 'ansible_setup_timeout', 1000, 'seconds'),
    outputsBytes: size(section, 'output_max_size'),
    keptBytes: amount(section, 'log_max_size', MIB, 'MiB'),
    keptAgeMs: amount(section, 'log_max_age', DAY_MS, 'days'),
    cacheBytes: size(section, 'cache_max_size'),
  };

  return {
    trustedPaths: { readOnly: paths('trusted_ro_paths'), writable: paths('trusted_rw_paths') },
    untrustedPaths: { readOnly: paths('untrusted_ro_paths'), writable: paths('untrusted_rw_paths') },
    privateKeyFile: section.path('private_key_file') ?? join(homedir(), '.ssh/id_rsa'),
    defaultUsername: section.text('default_username') ?? 'zuul',
    ansibleRoot: section.path('ansible_root'),
    variablesFile: section.path('variables'),
    passedVariables: readPassedVariables(section),
    containers: readContainers(section),
    limits: Object.fromEntries(Object.entries(limits).filter(([, value]) => value !== undefined)),
    resources: readResourceSettings(section),
  };
}

function readPassedVariables(section: Section): string[] {
  const names = section.words('pass_env');
  const [fault] = names.flatMap((name) => faultInEnvName(name) ?? []);
  if (fault) throw section.error('pass_env', `"pass_env" lists only names. ${fault}`);
  return names;
}

function amount(section: Section, key: string, unit: number, unitName: string): number | undefined {
  const schema = z
    .string()
    .regex(/^(-1|[1-9]\d{0,8})$/)
    .transform((text) => (text === '-1' ? Number.MAX_SAFE_INTEGER : Number(text) * unit));
  return section.parsed(key, schema, `a whole number of ${unitName}, or -1 for no limit`);
}

/** A bare number counts MiB, as it does in the other settings. */
function size(section: Section, key: string): number | undefined {
  const schema = z
    .string()
    .transform((text) => (text === '-1' ? Number.MAX_SAFE_INTEGER : parseSize(text.replace(/\d$/, '$&M'))))
    .pipe(z.number().positive());
  return section.parsed(key, schema, 'a number of MiB, a size such as 10G, or -1 for no limit');
}
