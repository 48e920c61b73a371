import { existsSync, lstatSync } from 'node:fs';
import { mkdir, rm } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { checkGit } from '../../git/process/command.ts';
import { codeOf, messageOf, UserError } from '../../model/faults/errors.ts';
import { bestWrapper, type WrapperName } from '../../workers/executor/sandbox/wrapper.ts';
import { UsageError } from '../program.ts';
import { say, withProgress } from '../terminal.ts';
import { applyAgain } from './apply-again.ts';
import { copyRepository, isWorkingCopy } from './copy.ts';
import { exampleFiles } from './example-files.ts';
import {
  chooseFirstJob,
  filesOfJob,
  givenJob,
  hasScript,
  recipesOfJob,
  type JobOptions,
} from './first-job.ts';
import { chooseForge, rootOf, type ForgeOptions } from './forge-options.ts';
import { initForge } from './forge.ts';
import { asJobKeys, PRIVATE_NETWORK } from './job-files.ts';
import { fitToMachine } from './machine/fit.ts';
import { nextSteps, type NewSite } from './next-steps.ts';
import { createRepository } from './seed.ts';
import { CONFIG_PROJECT, REPOS, repositoryOf, SITE_FILE, SITE_PARTS, writeSiteFiles } from './site-files.ts';
import { checkStatusNames } from './statuses.ts';

export interface InitOptions extends ForgeOptions, JobOptions {
  readonly from?: string;
  readonly name?: string;
  readonly port: number;
}

export async function init(dir: string, options: InitOptions): Promise<void> {
  const forge = chooseForge(options);
  if (options.test !== undefined && (!(options.from ?? forge) || options.test.trim() === '')) {
    throw new UsageError('--test takes the command that tests the repository which --from names. Give both.');
  }
  checkStatusNames(options.status ?? []);

  const project = projectName({ ...options, name: forge?.project ?? options.name });
  const folder = resolve(dir);
  await checkGit();

  if (forge && options.apply && existsSync(join(folder, SITE_FILE))) return applyAgain(folder, forge);
  if (forge) return initForge(folder, forge, options, (write) => inFolder(folder, write));

  await inFolder(folder, async () => {
    for (const line of nextSteps(await writeSite(folder, project, options))) say(line);
  });
}

async function inFolder(folder: string, write: () => Promise<void>): Promise<void> {
  const created = await claimFolder(folder);
  try {
    await write();
  } catch (error) {
    // Half a site would stand in the way of the next try.
    await rm(created, { recursive: true, force: true });
    throw error;
  }
}

function projectName({ name, from }: InitOptions): string {
  const chosen = name ?? (from === undefined ? 'app' : nameOfRepository(from));
  const isPlain = (part: string) =>
    /^[\p{L}\p{N}_][\p{L}\p{M}\p{N}_.+-]*$/u.test(part) && !part.endsWith('.git');

  if (chosen === CONFIG_PROJECT) {
    throw new UsageError(
      `The site's own config project is named ${CONFIG_PROJECT}. Give another with --name.`,
    );
  }
  if (!chosen.split('/').every(isPlain)) {
    throw new UsageError(`${JSON.stringify(chosen)} cannot name a project. Give --name, such as org/app.`);
  }
  return chosen;
}

function nameOfRepository(source: string): string {
  const path = (existsSync(source) ? resolve(source) : source).replace(/\/*(\.git)?\/*$/, '');
  const last = path.split(/[/:]/).at(-1) ?? '';
  return last.replace(/[^\p{L}\p{M}\p{N}_.+-]+/gu, '-').replace(/^[.+-]+/, '');
}

/** Makes the folder for the repositories, and gives the outermost folder that this created. */
async function claimFolder(folder: string): Promise<string> {
  try {
    const taken = SITE_PARTS.filter((part) => lstatSync(join(folder, part), { throwIfNoEntry: false }));
    if (taken.length > 0) {
      throw new UserError(
        `${folder} already has ${taken.join(', ')}, and nothing is overwritten. Name another folder.`,
      );
    }

    const outermost = await mkdir(folder, { recursive: true });
    await mkdir(join(folder, REPOS));
    return outermost ?? join(folder, REPOS);
  } catch (error) {
    if (codeOf(error) === undefined) throw error;
    throw new UserError(
      `Cannot write a site in ${folder} (${messageOf(error)}). Name a folder that you may write to.`,
    );
  }
}

async function writeSite(folder: string, project: string, options: InitOptions): Promise<NewSite> {
  const { from, port } = options;
  const wrapper = bestWrapper();
  const gitDir = repositoryOf(folder, project);

  const origin = await (from === undefined
    ? writeSample(gitDir, wrapper, options)
    : copyProject(from, gitDir, wrapper, options));

  const jobFiles = origin.job && filesOfJob(origin.job, project, origin);
  const configuration = { ...exampleFiles('ci-config'), ...jobFiles };
  await createRepository(repositoryOf(folder, CONFIG_PROJECT), 'Define the pipelines', configuration);

  await writeSiteFiles(folder, {
    port,
    root: rootOf(options),
    projects: [project],
    wrapper,
    fit: origin.fit,
  });
  return { folder, project, wrapper, port, ...origin };
}

type Origin = Pick<NewSite, 'branch' | 'job' | 'workingCopy' | 'recipes' | 'fit'>;

async function writeSample(gitDir: string, wrapper: WrapperName, options: JobOptions): Promise<Origin> {
  const fit = await fitToMachine([], wrapper);
  const { 'zuul.yaml': jobs = '', ...others } = exampleFiles('starter');
  const keys = asJobKeys(fit.hasPrivateNetwork ? PRIVATE_NETWORK : []);

  const files = { ...others, 'zuul.yaml': jobs.replace(/^ +run: .*\n/m, (line) => line + keys) };
  await createRepository(gitDir, 'Greet the world', files);
  return { branch: 'main', job: givenJob(options), recipes: [], fit };
}

async function copyProject(
  from: string,
  gitDir: string,
  wrapper: WrapperName,
  options: JobOptions,
): Promise<Origin> {
  const branch = await withProgress(() => 'Copying the repository', copyRepository(from, gitDir));
  const workingCopy = isWorkingCopy(from) ? resolve(from) : undefined;

  const job = await chooseFirstJob(gitDir, givenJob(options));
  const recipes = await recipesOfJob(gitDir, job);
  const fit = hasScript(job) ? await fitToMachine(recipes, wrapper) : undefined;
  return { branch, workingCopy, job, recipes, fit };
}
