/**
 * Makes JSON Schemas for editors from the schemas that validate the configuration. Where a mapping's keys are
 * names, the readers walk it by hand, and this module combines the same schemas to match.
 */
import { z } from 'zod';

import type { Dialects } from './dialect.ts';
import type { DriverRole, Vocabulary } from './items/driver-entries.ts';
import { listOfOneOrMore } from './items/fields.ts';
import { jobAttributesSchema, jobSchema } from './items/job-schema.ts';
import { nodesetSchema } from './items/nodeset.ts';
import { pipelineSchema, REPORT_ACTIONS } from './items/pipeline-schema.ts';
import { projectPipelineSchema, projectSchema, templateSchema } from './items/project.ts';
import * as simple from './items/simple.ts';
import * as tenantFile from './tenant/schema.ts';

type Connections = Vocabulary['connections'];

/** Returns the schema of a project's files. Without a site's connections, any name may stand for any driver. */
export function projectFileSchema(dialects: Dialects, connections?: Connections): object {
  const entry = nameWith(jobAttributesSchema);
  const projectPipeline = projectPipelineSchema.extend({ jobs: z.array(entry).optional() });
  const flagOrPipeline = z.union([z.boolean(), projectPipeline]).optional();
  const section = (role: DriverRole) => driverSection(role, dialects, connections).optional();
  const reporters = section('reporter');

  return listOfItems('Configuration in a project', {
    job: jobSchema,
    project: projectSchema
      .extend({ submodules: flagOrPipeline, lfs: flagOrPipeline })
      .catchall(projectPipeline),
    'project-template': templateSchema.catchall(projectPipeline),
    pipeline: pipelineSchema.extend({
      trigger: section('trigger'),
      require: section('require'),
      reject: section('reject'),
      ...Object.fromEntries(REPORT_ACTIONS.map((action) => [action, reporters])),
    }),
    nodeset: nodesetSchema,
    secret: simple.secretSchema,
    semaphore: simple.semaphoreSchema,
    queue: simple.queueSchema,
    pragma: simple.pragmaSchema,
    ...simple.LAUNCHER_SCHEMAS,
  });
}

export function tenantFileSchema(): object {
  const projects = (options: z.ZodType) => {
    const project = nameWith(options.nullable());
    const group = tenantFile.groupSchema.extend({ projects: listOfOneOrMore(project) });
    return listOfOneOrMore(z.union([project, group])).optional();
  };
  const source = tenantFile.sourceSchema.extend({
    'config-projects': projects(tenantFile.configProjectSchema),
    'untrusted-projects': projects(tenantFile.untrustedProjectSchema),
  });

  return listOfItems('The tenant file', {
    tenant: tenantFile.tenantSchema.extend({ source: z.record(z.string(), source).optional() }),
    'global-semaphore': tenantFile.globalSemaphoreSchema,
    'authorization-rule': tenantFile.ruleSchema,
    'admin-rule': tenantFile.ruleSchema,
    role: tenantFile.roleSchema,
    'api-root': tenantFile.apiRootSchema,
  });
}

/** Accepts a name, either alone or as the only key above its options. */
function nameWith(options: z.ZodType): z.ZodType {
  return z.union([z.string(), z.record(z.string(), options).meta({ maxProperties: 1 })]);
}

function driverSection(role: DriverRole, dialects: Dialects, connections?: Connections): z.ZodType {
  const schemasOf = (driver: string): z.ZodType[] => {
    const schema = dialects.get(driver)?.[role]?.schema;
    if (!schema) return [];
    return [role === 'reporter' ? listOfOneOrMore(schema).nullable() : listOfOneOrMore(schema)];
  };

  const drivers = [...dialects.keys()];
  const builtIn = drivers.filter((driver) => !dialects.get(driver)?.connection);
  const named = [...builtIn.map((driver) => ({ name: driver, driver })), ...(connections ?? [])];
  const known = z.strictObject(
    Object.fromEntries(
      named.flatMap(({ name, driver }) => schemasOf(driver).map((schema) => [name, schema.optional()])),
    ),
  );

  return connections
    ? known
    : known.catchall(z.union(drivers.filter((driver) => !builtIn.includes(driver)).flatMap(schemasOf)));
}

function listOfItems(title: string, kinds: Readonly<Record<string, z.ZodType>>): object {
  const item = z.strictObject(kinds).partial().meta({ minProperties: 1, maxProperties: 1 });
  const options = { target: 'draft-7', io: 'input', unrepresentable: 'any', reused: 'ref' } as const;
  return z.toJSONSchema(z.array(item).nullable().meta({ title }), options);
}
