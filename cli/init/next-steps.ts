/** Composes what `init` prints. Paths are absolute, so that each line works from any folder. */
import { basename, join } from 'node:path';
import { TEST_BRANCH_PREFIX } from '../../model/builds/test-branch.ts';
import type { WrapperName } from '../../workers/executor/sandbox/wrapper.ts';
import { printable, quoted } from '../terminal.ts';
import { hasScript, type FirstJob } from './first-job.ts';
import { JOB_SCRIPT, type Surroundings } from './job-files.ts';
import { CONFIG_PROJECT, describeWrapper, repositoryOf, SITE_FILE } from './site-files.ts';

export interface NewSite extends Surroundings {
  readonly folder: string;
  readonly port: number;
  readonly project: string;
  readonly branch: string;
  readonly wrapper: WrapperName;
  /** The working copy that the project was copied from, if there is one. */
  readonly workingCopy?: string;
  /** The sample project needs no first job, since it brings its own. */
  readonly job?: FirstJob;
}

export function nextSteps(site: NewSite): string[] {
  const { folder, port, project, branch, job } = site;
  const siteFile = quoted(join(folder, SITE_FILE));

  return [
    `Wrote a site in ${folder}. It gates ${project}, whose default branch is ${branch}.`,
    ...describeJob(job, siteFile),
    ...(job?.kind === 'external'
      ? [
          `It answers with: sluice report -c ${siteFile} --project ${quoted(project)} --commit ID NAME success`,
        ]
      : []),
    ...describeSurroundings(site.wrapper, site),
    '',
    `1. Start it, and open ${port === 0 ? 'the address that it prints' : `http://127.0.0.1:${port}`}`,
    `     sluice serve -c ${siteFile}`,
    '',
    '2. In another terminal, make a change and propose it. The check pipeline tests it.',
    ...commandsToPropose(site).map((command) => `     ${command}`),
    '',
    `3. Approve it. The gate tests it as it will merge, and moves ${branch} if it passes.`,
    '     sluice approve',
    `     sluice status -c ${siteFile}`,
    '',
    `The pipelines${hasScript(job) ? ` and ${JOB_SCRIPT}` : ''} are in the project ${CONFIG_PROJECT}, which you change the same way:`,
    `     git clone ${quoted(repositoryOf(folder, CONFIG_PROJECT))}`,
  ];
}

export function describeJob(job: FirstJob | undefined, siteFile: string): string[] {
  switch (job?.kind) {
    case undefined:
      return ['It is a sample: greet.sh, with a test in ci/test.sh.'];
    case 'own':
      return [`Its jobs come from its own ${job.path}. Check them with: sluice check -c ${siteFile}`];
    case 'fallback':
      return [
        'Its tests are not known, so its job only looks for conflict markers.',
        `Put the real command in ${JOB_SCRIPT}, or write the site anew with --test COMMAND or --status NAME.`,
      ];
    case 'guessed':
      return [`Its job runs this, which is a guess: ${job.command.replaceAll('\n', ' && ')}`];
    case 'external':
      return [
        `Its gate waits for the CI to post ${job.statuses.map((name) => JSON.stringify(name)).join(' and ')}.`,
        `Have the CI build the branches ${TEST_BRANCH_PREFIX}*. The manual's page "What each CI needs" has the lines.`,
      ];
    case 'given':
      return [`Its job runs: ${job.command}`];
  }
}

export function describeSurroundings(wrapper: WrapperName, { recipes, fit }: Surroundings): string[] {
  const cached = recipes.flatMap(({ cache }) => cache.paths);
  return [
    ...(cached.length > 0 ? [`It caches ${cached.join(', ')}, from the first merge on.`] : []),
    describeWrapper(wrapper),
    ...(fit?.notes ?? []).map(printable),
  ];
}

function commandsToPropose({ folder, project, branch, workingCopy }: NewSite): string[] {
  const repository = quoted(repositoryOf(folder, project));
  const enter =
    workingCopy === undefined
      ? [`git clone ${repository} && cd ${quoted(basename(project))}`, 'git switch -c my-change']
      : [
          `cd ${quoted(workingCopy)}`,
          `git remote add --fetch sluice ${repository}`,
          `git switch -c my-change ${quoted(`sluice/${branch}`)}`,
        ];

  return [...enter, '# edit, then git commit', 'sluice propose'];
}
