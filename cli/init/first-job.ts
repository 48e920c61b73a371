/** A first job for an existing repository. It lives in the config project, so the repository needs no edit. */
import type { Recipe } from './ecosystems/ecosystem.ts';
import { recipesFor } from './ecosystems/index.ts';
import { JOB_SCRIPT, jobScript, jobYaml, type Surroundings } from './job-files.ts';
import { filesAt, type RepositoryFiles } from './repository-files.ts';
import type { Files } from './seed.ts';
import { yamlString } from './site-files.ts';
import { externalJobYaml } from './statuses.ts';

const PROJECTS = 'zuul.d/projects.yaml';

const OWN_CONFIGURATION = ['zuul.yaml', 'zuul.d', '.zuul.yaml', '.zuul.d'];

/** With no tests to run, the job at least keeps out what a botched merge leaves behind. */
export const NO_CONFLICT_MARKERS = "if git grep -nIE '^(<{7}|>{7}) '; then exit 1; fi";

const CMAKE = 'cmake -B build\ncmake --build build\nctest --test-dir build --output-on-failure';

export type FirstJob =
  | { readonly kind: 'given' | 'guessed' | 'fallback'; readonly command: string }
  /** The project's own CI runs the job. */
  | { readonly kind: 'external'; readonly statuses: readonly string[] }
  /** The repository defines its jobs itself, in this file or folder. */
  | { readonly kind: 'own'; readonly path: string };

export interface JobOptions {
  readonly test?: string;
  readonly status?: readonly string[];
}

export function givenJob({ test, status = [] }: JobOptions): FirstJob | undefined {
  if (status.length > 0) return { kind: 'external', statuses: [...new Set(status)] };
  return test === undefined ? undefined : { kind: 'given', command: test };
}

/** True if the job runs the script `JOB_SCRIPT`. */
export function hasScript(job: FirstJob | undefined): boolean {
  return job !== undefined && 'command' in job;
}

export async function chooseFirstJob(gitDir: string, given: FirstJob | undefined): Promise<FirstJob> {
  if (given) return given;

  const files = await filesAt(gitDir);
  const path = OWN_CONFIGURATION.find((name) => files.names.includes(name));
  if (path !== undefined) return { kind: 'own', path };

  const command = await guessCommand(files);
  return command === undefined
    ? { kind: 'fallback', command: NO_CONFLICT_MARKERS }
    : { kind: 'guessed', command };
}

async function guessCommand(files: RepositoryFiles): Promise<string | undefined> {
  for (const script of ['ci/test.sh', 'test.sh']) {
    const text = await files.read(script);
    if (text) return `${/^#!.*\bbash\b/.test(text) ? 'bash' : 'sh'} ${script}`;
  }

  const target = /^(test|check)\s*:(?!=)/m.exec(await files.read('Makefile'))?.[1];
  if (target) return `make ${target}`;

  const recipe = (await recipesFor(files)).find(({ command }) => command !== undefined);
  return recipe?.command ?? (files.names.includes('CMakeLists.txt') ? CMAKE : undefined);
}

/** A command may call the tools of any ecosystem in the repository, so the job is made ready for them all. */
export async function recipesOfJob(gitDir: string, job: FirstJob): Promise<Recipe[]> {
  return job.kind === 'given' || job.kind === 'guessed' ? recipesFor(await filesAt(gitDir)) : [];
}

/** Returns the files that the job adds to the config project. */
export function filesOfJob(
  job: FirstJob,
  project: string,
  surroundings: Surroundings = { recipes: [] },
): Files {
  if (job.kind === 'own') return {};

  const name = yamlString(`${project.replaceAll('/', '-')}-${job.kind === 'external' ? 'ci' : 'test'}`);
  if (job.kind === 'external') return { [PROJECTS]: externalJobYaml(name, project, job.statuses) };

  return {
    [PROJECTS]: jobYaml(name, project, surroundings),
    [JOB_SCRIPT]: jobScript(job.command, project, surroundings),
  };
}
