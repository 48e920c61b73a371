/** A first job for an existing repository. It lives in the config project, so the repository needs no edit. */
import { z } from 'zod';
import { git } from '../../git/process/command.ts';
import { parseJson } from '../../model/values/json.ts';
import type { Files } from './seed.ts';
import { yamlString } from './site-files.ts';
import { externalJobYaml } from './statuses.ts';

export const JOB_SCRIPT = 'jobs/test.sh';
const PROJECTS = 'zuul.d/projects.yaml';

const OWN_CONFIGURATION = ['zuul.yaml', 'zuul.d', '.zuul.yaml', '.zuul.d'];

/** With no tests to run, the job at least keeps out what a botched merge leaves behind. */
export const NO_CONFLICT_MARKERS = "if git grep -nIE '^(<{7}|>{7}) '; then exit 1; fi";

/** The first entry whose file is at the top of the repository wins. */
const TEST_COMMANDS = [
  ['Cargo.toml', 'cargo test'],
  ['go.mod', 'go test ./...'],
  ['tox.ini', 'tox'],
  ['mvnw', 'sh mvnw --batch-mode verify'],
  ['pom.xml', 'mvn --batch-mode verify'],
  ['gradlew', 'sh gradlew --no-daemon check'],
  ['pytest.ini', 'python3 -m pytest'],
  ['pyproject.toml', 'python3 -m pytest'],
  ['setup.py', 'python3 -m pytest'],
  ['CMakeLists.txt', 'cmake -B build\ncmake --build build\nctest --test-dir build --output-on-failure'],
] as const;

const NODE_INSTALLS = [
  ['pnpm-lock.yaml', 'pnpm install --frozen-lockfile\npnpm test'],
  ['yarn.lock', 'yarn install --frozen-lockfile\nyarn test'],
  ['package-lock.json', 'npm ci\nnpm test'],
] as const;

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

  const names = (await git(['ls-tree', '-z', '--name-only', 'HEAD'], { gitDir })).split('\0');
  const path = OWN_CONFIGURATION.find((name) => names.includes(name));
  if (path !== undefined) return { kind: 'own', path };

  const command = await guessCommand(gitDir, names);
  return command === undefined
    ? { kind: 'fallback', command: NO_CONFLICT_MARKERS }
    : { kind: 'guessed', command };
}

async function guessCommand(gitDir: string, names: readonly string[]): Promise<string | undefined> {
  const read = (path: string) => git(['cat-file', 'blob', `HEAD:${path}`], { gitDir, accept: [128] });
  const firstOf = (table: readonly (readonly [string, string])[]) =>
    table.find(([file]) => names.includes(file))?.[1];

  for (const script of ['ci/test.sh', 'test.sh']) {
    const text = await read(script);
    if (text) return `${/^#!.*\bbash\b/.test(text) ? 'bash' : 'sh'} ${script}`;
  }

  const target = /^(test|check)\s*:(?!=)/m.exec(await read('Makefile'))?.[1];
  if (target) return `make ${target}`;

  if (hasTestScript(await read('package.json'))) return firstOf(NODE_INSTALLS) ?? 'npm install\nnpm test';
  return firstOf(TEST_COMMANDS);
}

function hasTestScript(manifest: string): boolean {
  const { data } = z.object({ scripts: z.object({ test: z.string() }) }).safeParse(parseJson(manifest));
  // What `npm init` writes always fails.
  return data !== undefined && !data.scripts.test.includes('no test specified');
}

/** Returns the files that the job adds to the config project. */
export function filesOfJob(job: FirstJob, project: string): Files {
  if (job.kind === 'own') return {};

  const name = yamlString(`${project.replaceAll('/', '-')}-${job.kind === 'external' ? 'ci' : 'test'}`);
  if (job.kind === 'external') return { [PROJECTS]: externalJobYaml(name, project, job.statuses) };

  const configuration = `- job:
    name: ${name}
    run: ${JOB_SCRIPT}

- project:
    name: ${yamlString(project)}
    check:
      jobs: [${name}]
    gate:
      jobs: [${name}]
`;
  const script = `# Starts in a checkout of ${project}, as it will be once the change has merged. Exit status 0 passes.
# Of the node's environment it has only PATH, and HOME is new for each build.
set -ex

${job.command}
`;

  return { [PROJECTS]: configuration, [JOB_SCRIPT]: script };
}
