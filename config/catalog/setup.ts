/** Converts Sluice's own keys of a job to JSON, for the API and `sluice freeze`. A key that is not set is absent. */
import type { CacheSpec, ContainerSpec, ResourceLimits, ServiceSpec } from '../../model/builds/setup.ts';
import { formatSize } from '../../model/values/size.ts';
import type { FrozenJob } from '../freeze/job.ts';
import { cacheOf, limitsOf, serviceOf } from '../freeze/setup/job.ts';
import { containerOf, type StepSetup } from '../freeze/setup/steps.ts';
import type { Variant } from '../layout/layout.ts';

export interface StepSetupJson {
  readonly script?: string;
  /** A secret appears by its name and its key. */
  readonly env?: StepSetup['env'];
  readonly container?: object;
}

export interface SetupJson {
  readonly matrix?: object;
  readonly services?: object;
  readonly network?: string;
  readonly limits?: object;
  readonly cache?: readonly object[];
  readonly outputs?: readonly string[];
}

export function stepSetupJson({ script, env, container }: StepSetup & { script?: string }): StepSetupJson {
  return { script, env, container: container && containerJson(container) };
}

export function frozenSetupJson({ setup }: FrozenJob): SetupJson {
  const { matrix, services, network, limits, caches, outputs } = setup;
  return {
    matrix,
    services: services && servicesJson(services),
    network: network?.mode,
    limits: limits && limitsJson(limits),
    cache: caches?.specs.map(cacheJson),
    outputs,
  };
}

/** Here `matrix` has the values of each combination, by the name of its job. */
export function writtenSetupJson(variant: Variant): SetupJson & StepSetupJson {
  const { name, attributes } = variant.definition;
  const { script, env, container, matrix, services, network, limits, cache, outputs } = attributes;

  return {
    ...stepSetupJson({ script, env, container: container ? containerOf(container) : undefined }),
    matrix: matrix && Object.fromEntries(matrix.map(({ suffix, values }) => [`${name}-${suffix}`, values])),
    services: services && servicesJson(Object.entries(services).map(serviceOf)),
    network,
    limits: limits && limitsJson(limitsOf([variant])),
    cache: cache?.map(cacheOf).map(cacheJson),
    outputs,
  };
}

function containerJson({ image, privileged, volumes, engineSocket }: ContainerSpec): object {
  const mounts = volumes?.map(
    ({ source, target, readOnly }) => `${source}:${target}${readOnly ? ':ro' : ''}`,
  );
  return { image, privileged, volumes: mounts, engine_socket: engineSocket };
}

function servicesJson(services: readonly ServiceSpec[]): object {
  return Object.fromEntries(
    services.map((service) => {
      const { name, env, command, ready, readyTimeoutSeconds } = service;
      return [name, { ...containerJson(service), env, command, ready, ready_timeout: readyTimeoutSeconds }];
    }),
  );
}

function limitsJson({ memoryBytes, cpus, processes }: ResourceLimits): object {
  return { memory: memoryBytes && formatSize(memoryBytes), cpus, processes };
}

function cacheJson({ paths, keyFiles }: CacheSpec): object {
  return { paths, key_files: keyFiles };
}
