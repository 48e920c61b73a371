/** The JSON of Sluice's own keys of a job. Each field is absent where the job does not set it. */
import { z } from 'zod';

const names = z.array(z.string());
const texts = z.record(z.string(), z.string());

const container = z.object({
  image: z.string(),
  privileged: z.boolean().optional(),
  volumes: names.optional(),
  engine_socket: z.boolean().optional(),
});

const service = container.extend({
  env: texts,
  command: names.optional(),
  ready: z.string().optional(),
  ready_timeout: z.number().optional(),
});

export const stepSetupFields = {
  script: z.string().optional(),
  env: z
    .record(z.string(), z.union([z.string(), z.object({ secret: z.string(), key: z.string() })]))
    .optional(),
  container: container.optional(),
};

export const frozenSetupFields = {
  matrix: texts.optional().describe("The values of this job's combination."),
  services: z.record(z.string(), service).optional(),
  network: z.string().optional(),
  limits: z.object({ memory: z.string(), cpus: z.number(), processes: z.number() }).partial().optional(),
  cache: z.array(z.object({ paths: names, key_files: names })).optional(),
  outputs: names.optional(),
};

export const writtenSetupFields = {
  ...stepSetupFields,
  ...frozenSetupFields,
  matrix: z
    .record(z.string(), texts)
    .optional()
    .describe('The values of each combination, by the name of its job.'),
};
