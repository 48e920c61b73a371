/** Adds the drivers of plugins, and of a program that embeds Sluice, to those that come with it. */
import { existsSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { z } from 'zod';
import type { Backend } from '../backends/backend.ts';
import { BACKENDS } from '../backends/index.ts';
import type { PluginList } from '../config/site/parse.ts';
import { SiteFileError } from '../config/site/problem.ts';
import type { Driver } from '../drivers/driver.ts';
import { DRIVERS } from '../drivers/index.ts';
import { messageOf, UserError } from '../model/faults/errors.ts';
import { PROVIDER_DRIVERS } from '../providers/index.ts';
import type { ProviderDriver } from '../providers/provider.ts';

/** What a plugin's module exports. */
export interface Plugin {
  readonly drivers?: readonly Driver[];
  readonly providers?: readonly ProviderDriver[];
}

/** Every driver that a site may use, by name. */
export interface DriverRegistry {
  readonly drivers: ReadonlyMap<string, Driver>;
  readonly providerDrivers: ReadonlyMap<string, ProviderDriver>;
  readonly backends: readonly Backend[];
  /** The URLs from which another thread can load the same drivers. Absent if some were given as objects. */
  readonly driverModules: readonly string[] | undefined;
}

const name = z.string().regex(/^[a-z][\w-]*$/i, 'It must be a plain word');
const method = z.custom((value) => typeof value === 'function', 'It must be a function');
const schema = z.custom((value) => value instanceof z.ZodType, 'It must be a schema of zod 4');
const requirement = z.object({ schema, toCondition: method }).optional();

const driverShape = z
  .object({
    name,
    connection: z
      .object({
        required: z.record(z.string(), z.string()).optional(),
        paths: z.array(z.string()).optional(),
        hostname: method.optional(),
      })
      .optional(),
    merging: z.object({ modes: z.array(z.string()), defaultMode: z.string() }).optional(),
    trigger: z.object({ schema }).optional(),
    require: requirement,
    reject: requirement,
    reporter: z.object({ schema, merges: method.optional() }).optional(),
    createSource: method.optional(),
    createSink: method.optional(),
  })
  .refine(
    ({ connection, createSource, createSink }) =>
      [createSource, createSink].filter(Boolean).length === (connection ? 1 : 0),
    'It must have a connection together with either createSource or createSink',
  )
  .refine(
    ({ merging, createSource }) => !merging === !createSource,
    'It must have merging together with createSource',
  );

const pluginShape = z.object({
  drivers: z.array(driverShape).optional(),
  providers: z.array(z.object({ name, readSettings: method, createProvider: method })).optional(),
});

/** Paths start at `folder`. `given` holds what was passed to `startNode`. */
export async function loadDrivers(
  { names, line }: PluginList,
  folder: string,
  given: Plugin,
): Promise<DriverRegistry> {
  const drivers = new Map(DRIVERS);
  const providerDrivers = new Map(PROVIDER_DRIVERS);
  const urls: string[] = [];

  function add(plugin: Plugin): void {
    const [issue] = pluginShape.safeParse(plugin).error?.issues ?? [];
    if (issue) throw new UserError(`${z.core.toDotPath(issue.path)} is wrong. ${issue.message}.`);

    register(drivers, plugin.drivers, 'driver');
    register(providerDrivers, plugin.providers, 'provider');
  }

  add(given);
  for (const written of names) {
    try {
      const url = resolvePlugin(written, folder);
      if (urls.includes(url)) continue;

      add(await importPlugin(url));
      urls.push(url);
    } catch (error) {
      throw new SiteFileError(line, `The plugin ${written} cannot be loaded: ${messageOf(error)}`);
    }
  }
  const driverModules = given.drivers?.length ? undefined : urls;
  return { drivers, providerDrivers, backends: BACKENDS, driverModules };
}

async function importPlugin(url: string): Promise<Plugin> {
  const plugin = (await import(url)) as Plugin;
  if (plugin.drivers ?? plugin.providers) return plugin;
  throw new UserError(
    'It exports neither "drivers" nor "providers". Add a line such as: export const drivers = [mine];',
  );
}

function register<Named extends { readonly name: string }>(
  known: Map<string, Named>,
  added: readonly Named[] = [],
  kind: string,
): void {
  for (const each of added) {
    if (known.has(each.name))
      throw new UserError(`There is already a ${kind} named "${each.name}". Rename the new one.`);
    known.set(each.name, each);
  }
}

/** A name is a file if there is one. Otherwise it is a package, installed beside the site file or beside Sluice. */
function resolvePlugin(written: string, folder: string): string {
  const file = resolve(folder, written);
  if (existsSync(file) && statSync(file).isFile()) return pathToFileURL(file).href;
  if (/^[./]/.test(written)) throw new UserError(`There is no file ${file}. Correct "plugins".`);

  try {
    return pathToFileURL(createRequire(join(folder, 'sluice.conf')).resolve(written)).href;
  } catch {
    return resolveBesideSluice(written, folder);
  }
}

function resolveBesideSluice(written: string, folder: string): string {
  try {
    return import.meta.resolve(written);
  } catch {
    throw new UserError(
      `It is neither a file in ${folder} nor a package with a default entry. Install it there, or correct "plugins".`,
    );
  }
}
