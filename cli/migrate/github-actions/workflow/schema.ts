/** The shape of a workflow file. Keys that are not named here are kept, so that they can be reported. */
import { z } from 'zod';

const MAX_JOBS = 256;
const MAX_STEPS = 1000;

/** GitHub takes any scalar where it wants a text, and an empty one is an empty text. */
export const text = z
  .union([z.string(), z.number(), z.boolean(), z.null()])
  .transform((value) => String(value ?? ''))
  .refine((value) => !value.includes('\0'), { error: 'No process can be given a NUL character. Remove it.' });

const texts = z.union([z.array(text), z.string().transform((one) => [one])]);
const table = z.record(z.string(), text);

/** One expression may stand for a whole `env`. */
const env = z.union([table, z.string()]).nullish();

const runDefaults = z.strictObject({ shell: text.optional(), 'working-directory': text.optional() });
const defaults = z.strictObject({ run: runDefaults.nullish() }).nullish();

const concurrency = z
  .union([
    z.string().transform((group) => ({ group, 'cancel-in-progress': undefined })),
    z.object({ group: text, 'cancel-in-progress': text.optional() }),
  ])
  .optional();

const containerFields = z.looseObject({
  image: text,
  env,
  ports: z.array(text).nullish(),
  options: text.optional(),
});
const container = z.preprocess(
  (value) => (typeof value === 'string' ? { image: value } : value),
  containerFields,
);

const step = z
  .looseObject({
    id: text.optional(),
    name: text.optional(),
    if: text.optional(),
    run: text.optional(),
    uses: text.optional(),
    with: table.nullish(),
    env,
    ...runDefaults.shape,
    'continue-on-error': text.optional(),
  })
  .refine(({ run, uses }) => (run === undefined) !== (uses === undefined), {
    error: 'A step has either "run" or "uses". Give one.',
  });

const strategy = z.looseObject({
  matrix: z.union([z.string(), z.record(z.string(), z.unknown())]).nullish(),
  'fail-fast': text.optional(),
  'max-parallel': text.optional(),
});

const job = z
  .looseObject({
    name: text.optional(),
    if: text.optional(),
    needs: texts.optional(),
    'runs-on': z
      .union([texts, z.strictObject({ group: text.optional(), labels: texts.optional() })])
      .optional(),
    strategy: strategy.nullish(),
    container: container.nullish(),
    services: z.record(z.string(), container).nullish(),
    env,
    defaults,
    concurrency,
    'timeout-minutes': text.optional(),
    'continue-on-error': text.optional(),
    steps: z.array(step).min(1, 'Give the job a step.').max(MAX_STEPS).optional(),
    uses: text.optional(),
  })
  .refine(({ steps, uses }) => (steps === undefined) !== (uses === undefined), {
    error: 'A job has either "steps" or "uses". Give one.',
  });

const filters = z.looseObject({
  branches: texts.optional(),
  'branches-ignore': texts.optional(),
  tags: texts.optional(),
  'tags-ignore': texts.optional(),
  paths: texts.optional(),
  'paths-ignore': texts.optional(),
  types: texts.optional(),
});

/** Events are one name, a list of names, or a mapping. Only `schedule` has a list in place of filters. */
const events = z.preprocess(
  (value) => {
    const names: unknown = typeof value === 'string' ? [value] : value;
    return Array.isArray(names) ? Object.fromEntries(names.map((name) => [String(name), null])) : value;
  },
  z.record(
    z.string(),
    z.preprocess((value) => (value === null || Array.isArray(value) ? {} : value), filters),
  ),
);

const jobId = /^[a-zA-Z_][\w-]{0,99}$/;

export const workflowSchema = z.looseObject({
  name: text.optional(),
  on: events,
  env,
  defaults,
  concurrency,
  jobs: z.record(z.string(), job).superRefine((jobs, context) => {
    const ids = Object.keys(jobs);
    const complain = (path: string[], message: string) => context.addIssue({ code: 'custom', path, message });
    if (ids.length === 0 || ids.length > MAX_JOBS) complain([], `Give between 1 and ${MAX_JOBS} jobs.`);

    for (const [id, { needs = [] }] of Object.entries(jobs)) {
      if (!jobId.test(id)) complain([id], 'Name a job with up to 100 letters, digits, "-" and "_".');
      for (const need of needs.filter((name) => !ids.includes(name)))
        complain([id, 'needs'], `This workflow has no job "${need}". Correct the name.`);
    }
  }),
});

export type Workflow = z.output<typeof workflowSchema>;
export type Job = z.output<typeof job>;
export type Step = z.output<typeof step>;
export type Container = z.output<typeof containerFields>;
export type Filters = z.output<typeof filters>;
export type Env = z.output<typeof env>;
