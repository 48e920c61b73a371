/**
 * A first site for a project on a forge. Its pipelines lie in a local config project, so the forge needs no new one.
 */
import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { webhookPathOf, type StarterPlan } from '../../drivers/starter.ts';
import { bestWrapper } from '../../workers/executor/sandbox/wrapper.ts';
import { quoted, say } from '../terminal.ts';
import { applyToForge } from './apply.ts';
import type { Recipe } from './ecosystems/ecosystem.ts';
import { exampleFiles } from './example-files.ts';
import {
  chooseFirstJob,
  filesOfJob,
  givenJob,
  hasScript,
  NO_CONFLICT_MARKERS,
  recipesOfJob,
  type FirstJob,
  type JobOptions,
} from './first-job.ts';
import { lookAtForge } from './forge-files.ts';
import { reachableRoot, type ChosenForge } from './forge-options.ts';
import { JOB_SCRIPT } from './job-files.ts';
import { fitToMachine } from './machine/fit.ts';
import { describeJob, describeSurroundings } from './next-steps.ts';
import { createRepository } from './seed.ts';
import { CONFIG_PROJECT, repositoryOf, SITE_FILE, writeSiteFiles } from './site-files.ts';
import type { NamedStarter } from './starters.ts';
import { chooseAmong, describeOffer, statusesAt } from './statuses.ts';

const PIPELINES = 'zuul.d/pipelines.yaml';

const POLL_LINE = /^# (poll_interval=)/m;

interface ForgeSiteOptions extends JobOptions {
  readonly port: number;
  readonly apply?: boolean;
}

interface JobChoice {
  readonly job: FirstJob;
  readonly recipes: readonly Recipe[];
  /** Says why the repository's files are not known. */
  readonly whyUnread?: string;
  /** The statuses that the site could have gated on, in place of a job that nobody asked for. */
  readonly offered: readonly string[];
}

/** `inFolder` runs the work that writes the site, and leaves nothing behind if that fails. */
export async function initForge(
  folder: string,
  forge: ChosenForge,
  options: ForgeSiteOptions,
  inFolder: (write: () => Promise<void>) => Promise<void>,
): Promise<void> {
  const { name, starter, server, project, token } = forge;
  const secret = randomBytes(24).toString('hex');
  const plan = { server, project, token, webhookPath: webhookPathOf(name), webhookSecret: secret };
  const { port, apply } = options;
  const choice = await chooseJob(forge, options);

  const root = reachableRoot(forge, port);
  const polls = apply && root === undefined;
  const settings = polls ? starter.settings(plan).replace(POLL_LINE, '$1') : starter.settings(plan);
  const write = () => inFolder(() => writeForgeSite(folder, forge, { ...choice, port, settings }));

  const webhook =
    root === undefined ? undefined : { url: root + plan.webhookPath, secret, isNewSecret: true };
  await (apply ? applyToForge(forge, { token, webhook }, write) : write());
  if (polls)
    say(
      'The site polls the forge, since it has no public address. For a webhook, run this again with --root URL.',
    );

  for (const line of stepsLeft(folder, choice.job, apply ? [] : manualSteps(forge, plan))) say(line);
}

async function chooseJob(forge: ChosenForge, options: JobOptions): Promise<JobChoice> {
  const given = givenJob(options);
  const offered = given ? [] : await statusesAt(forge);
  const chosen = given ?? givenJob({ status: await chooseAmong(offered) });
  if (chosen?.kind === 'external') return { job: chosen, recipes: [], offered: [] };

  const look = await lookAtForge(forge, async (gitDir) => {
    const job = await chooseFirstJob(gitDir, chosen);
    return { job, recipes: await recipesOfJob(gitDir, job) };
  });
  if ('value' in look) return { ...look.value, offered };

  const job = chosen ?? { kind: 'fallback', command: NO_CONFLICT_MARKERS };
  return { job, recipes: [], offered, whyUnread: look.whyNot };
}

async function writeForgeSite(
  folder: string,
  forge: ChosenForge,
  { job, recipes, whyUnread, offered, port, settings }: JobChoice & { port: number; settings: string },
): Promise<void> {
  const { name, server, project, root } = forge;
  const wrapper = bestWrapper();
  const fit = hasScript(job) ? await fitToMachine(recipes, wrapper) : undefined;

  const examples = exampleFiles('ci-config');
  const configuration = {
    ...examples,
    ...filesOfJob(job, project, { recipes, fit }),
    [PIPELINES]: withForge(examples[PIPELINES] ?? '', forge),
  };
  await createRepository(repositoryOf(folder, CONFIG_PROJECT), 'Define the pipelines', configuration);

  await writeSiteFiles(folder, { port, root, projects: [project], wrapper, fit, forge: { name, settings } });

  const aboutJob = describeJob(job, quoted(join(folder, SITE_FILE)));
  for (const line of [
    `Wrote a site in ${folder}. It gates ${project} on ${server.host}.`,
    ...aboutJob,
    ...(whyUnread ? [`Its files were not read, so the job has no cache: ${whyUnread}.`] : []),
    ...describeOffer(offered),
    ...describeSurroundings(wrapper, { recipes, fit }),
  ])
    say(line);
}

/** A starter's first step is to make a token. */
function manualSteps({ starter, token, root }: ChosenForge, plan: StarterPlan): string[] {
  const steps = starter.steps(plan).slice(token !== undefined && starter.planSetup ? 1 : 0);
  return steps.map((step) =>
    step.replace("https://<this site's public address>", (placeholder) => root ?? placeholder),
  );
}

function stepsLeft(folder: string, job: FirstJob, atForge: readonly string[]): string[] {
  const start =
    'Start it, and propose a change. The check pipeline tests it, and once it is approved the gate merges it.\n' +
    `  sluice serve -c ${quoted(join(folder, SITE_FILE))}`;
  const jobPart = hasScript(job) ? JOB_SCRIPT : 'the job';
  const parts = job.kind === 'own' ? 'The pipelines' : `The pipelines and ${jobPart}`;

  return [
    ...[...atForge, start].map(
      (step, index) => `\n${atForge.length > 0 ? `${index + 1}. ` : ''}${step.replaceAll('\n', '\n   ')}`,
    ),
    `\n${parts} are in the project ${CONFIG_PROJECT}. ` +
      `Change it with "sluice propose" and "sluice approve":`,
    `     git clone ${quoted(repositoryOf(folder, CONFIG_PROJECT))}`,
  ].flatMap((text) => text.split('\n'));
}

/** Adds the forge beside the local connection, under each key of the sample pipelines. */
export function withForge(pipelines: string, { name, starter }: NamedStarter): string {
  const extend = (pipeline: string): string => {
    const parts = starter.pipelines[pipeline.includes('name: gate') ? 'gate' : 'check'];

    return Object.entries(parts).reduce((text, [key, yaml]) => {
      const [heading, entry] = [`\n    ${key}:\n`, `      ${name}:\n${yaml.replace(/^/gm, '        ')}\n`];
      return text.includes(heading)
        ? text.replace(heading, () => heading + entry)
        : text.trimEnd() + heading + entry;
    }, `${pipeline.trimEnd()}\n`);
  };
  return pipelines
    .split(/^(?=- pipeline:)/m)
    .map(extend)
    .join('\n');
}
