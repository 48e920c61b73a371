/** The attributes of a job that surround its steps. All of them are Sluice's own. */
import { posix } from 'node:path';
import { z } from 'zod';

import { faultInEnvName } from '../../../model/builds/env-names.ts';
import { fullImageName } from '../../../model/builds/images.ts';
import { NETWORK_MODES, type Volume } from '../../../model/builds/setup.ts';
import { parseSize } from '../../../model/values/size.ts';
import { ExactNumber } from '../../yaml/values.ts';
import { controllable, flag, listOfOneOrMore } from '../fields.ts';
import { matrixSchema } from './matrix.ts';
import { atMost, checkedBy, namedEntries, plainText, scalarText } from './values.ts';

const MAX_VARIABLES = 200;
const MAX_SERVICES = 10;
export const MAX_CACHES = 10;
export const MAX_PATHS = 50;
export const MAX_READY_SECONDS = 3600;

/** Less than this starts no shell, and is most likely a number without its unit. */
const MIN_MEMORY_BYTES = 8 * 2 ** 20;
const MIN_PROCESSES = 16;
const MIN_CPUS = 0.01;

const script = listOfOneOrMore(plainText).transform((lines) => lines.join('\n'));

const envValue = z.union([z.strictObject({ secret: z.string(), key: z.string() }), scalarText]);

const volume = z.string().transform((written, context): Volume => {
  const [, source = '', target = '', mode] = /^(\/[^:,\0]*):(\/[^:,\0]+)(?::(ro|rw))?$/.exec(written) ?? [];
  if (!source)
    context.addIssue({
      code: 'custom',
      message: 'Write a volume as /on/host:/in/container, and :ro if you like.',
    });
  return { source: posix.normalize(source), target: posix.normalize(target), readOnly: mode === 'ro' };
});

export function faultInImageName(image: string): string | undefined {
  return fullImageName(image)
    ? undefined
    : `"${image}" is no name of an image. Write one such as python:3.12.`;
}

/** A name that has a placeholder is checked once that is filled in. */
const imageName = checkedBy(z.string(), (image) =>
  image.includes('${{') ? undefined : faultInImageName(image),
);

const containerFields = z.strictObject({
  image: imageName,
  privileged: flag,
  volumes: atMost(MAX_PATHS, listOfOneOrMore(volume)).optional(),
  'engine-socket': flag,
});

const serviceFields = containerFields.extend({
  env: namedEntries(scalarText, MAX_VARIABLES, faultInEnvName).optional(),
  command: z.array(scalarText).optional(),
  ready: plainText.optional(),
  'ready-timeout': z.int().min(1).max(MAX_READY_SECONDS).optional(),
});

/** An image's name alone stands for the whole mapping. */
function orImage<Fields extends { image: string }>(fields: z.ZodType<Fields>): z.ZodType<Fields> {
  return z.union([imageName.transform((image) => ({ image }) as Fields), fields]);
}

function faultInServiceName(name: string): string | undefined {
  if (/^[a-z][a-z0-9_-]{0,39}$/.test(name)) return undefined;
  return `"${name}" cannot name a service, which is a host's name too. Use up to 40 small letters, digits and dashes.`;
}

const memory = z.union([z.string(), z.number()]).transform((written, context) => {
  const bytes = parseSize(String(written)) ?? 0;
  if (bytes < MIN_MEMORY_BYTES)
    context.addIssue({
      code: 'custom',
      message: 'Write "memory" as a size of at least 8M, such as 512M or 2G.',
    });
  return bytes;
});

const cpus = z.preprocess(
  (value) => (value instanceof ExactNumber ? Number(value.json) : value),
  z.number().min(MIN_CPUS).max(1024),
);

const limits = z.strictObject({
  memory: memory.optional(),
  cpus: cpus.optional(),
  processes: z.int().min(MIN_PROCESSES).max(4_000_000).optional(),
});

/** Says why a path cannot be one of a job's own. A matrix's values may be put into it, so freezing checks it again. */
export function faultInJobPath(path: string, mayBeInHome: boolean): string | undefined {
  const inner = mayBeInHome ? path.replace(/^~\//, '') : path;
  const parts = inner.split('/');
  const isBelow = parts.some((part) => part !== '' && part !== '.');
  if (isBelow && !/^[/~$]/.test(inner.replace('${{', '')) && !parts.includes('..')) return undefined;

  const home = mayBeInHome ? ', or one that begins with ~/' : '';
  return `"${path}" is no path within the checkout. Give a relative one, without ".." or variables${home}.`;
}

function paths(mayBeInHome: boolean): z.ZodType<string[]> {
  return atMost(
    MAX_PATHS,
    listOfOneOrMore(checkedBy(plainText, (path) => faultInJobPath(path, mayBeInHome))),
  );
}

const cache = z.strictObject({
  paths: checkedBy(paths(true), ({ length }) => (length === 0 ? 'Give a path to cache.' : undefined)),
  'key-files': paths(false).optional(),
});

/** The last variant that sets one of these decides it. `limits` is decided key by key. */
export const setupAttributes = {
  script: script.optional(),
  matrix: matrixSchema.optional(),
  container: z.union([z.null(), orImage(containerFields)]).optional(),
  network: z.enum(NETWORK_MODES).optional(),
  limits: limits.optional(),
};

/** These add to what they inherit, unless they are under `!override`. */
export const controlledSetupAttributes = {
  env: controllable(namedEntries(envValue, MAX_VARIABLES, faultInEnvName)),
  services: controllable(namedEntries(orImage(serviceFields), MAX_SERVICES, faultInServiceName)),
  cache: controllable(atMost(MAX_CACHES, listOfOneOrMore(cache))),
  outputs: controllable(paths(false)),
};

export const SETUP_ATTRIBUTES = Object.keys({
  ...setupAttributes,
  ...controlledSetupAttributes,
}) as readonly (keyof typeof setupAttributes | keyof typeof controlledSetupAttributes)[];

export type WrittenContainer = z.output<typeof containerFields>;
export type WrittenService = z.output<typeof serviceFields>;
export type WrittenCache = z.output<typeof cache>;
