/**
 * A first site for a project on a forge. Its pipelines lie in a local config project, so the forge needs no new one.
 */
import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { bestWrapper } from '../../workers/executor/sandbox/wrapper.ts';
import { UsageError } from '../program.ts';
import { quoted } from '../terminal.ts';
import { exampleFiles } from './example-files.ts';
import { filesOfJob, JOB_SCRIPT, NO_CONFLICT_MARKERS, type FirstJob } from './first-job.ts';
import { describeJob } from './next-steps.ts';
import { createRepository } from './seed.ts';
import { CONFIG_PROJECT, describeWrapper, repositoryOf, SITE_FILE, writeSiteFiles } from './site-files.ts';
import { STARTERS, type NamedStarter } from './starters.ts';

const PIPELINES = 'zuul.d/pipelines.yaml';

/** Holds `server`, and a project under the name of its forge's driver. */
export type ForgeOptions = Readonly<Record<string, unknown>> & { readonly server?: string };

export interface ChosenForge extends NamedStarter {
  readonly server: URL;
  readonly project: string;
}

export function chooseForge(options: ForgeOptions): ChosenForge | undefined {
  const chosen = STARTERS.find(({ name }) => options[name] !== undefined);
  if (!chosen) {
    if (options.server === undefined) return undefined;

    const flags = STARTERS.map(({ name }) => `--${name}`)
      .join(', ')
      .replace(/, (?=[^,]*$)/, ' or ');
    throw new UsageError(`--server names a forge. Give ${flags} with it.`);
  }

  const { name, starter } = chosen;
  const given = String(options[name]);
  const address = /^https?:\/\//.test(given) ? URL.parse(given) : null;
  const server = URL.parse(
    options.server?.replace(/^(?!\w+:\/\/)/, 'https://') ?? address?.origin ?? starter.defaultServer ?? '',
  );
  if (!server || !/^https?:$/.test(server.protocol) || server.username || server.search || server.hash) {
    throw new UsageError(`Give the forge's address with --server, such as https://${name}.example.org`);
  }

  const path = address?.pathname.slice(server.pathname.replace(/\/+$/, '').length) ?? given;
  const project = path.replace(/^\/+|(\.git)?\/*$/g, '');
  if (!starter.project.pattern.test(project) || !/^[\w.+/-]+$/.test(project)) {
    throw new UsageError(`--${name} takes the name of a project, such as ${starter.project.example}.`);
  }
  return { name, starter, server, project };
}

/** Resolves to the lines to show the user. */
export async function writeForgeSite(
  folder: string,
  forge: ChosenForge,
  { test, port }: { readonly test?: string; readonly port: number },
): Promise<string[]> {
  const { name, starter, server, project } = forge;
  const webhookPath = `/api/connection/${name}/payload`;
  const plan = { server, project, webhookPath, webhookSecret: randomBytes(24).toString('hex') };
  const job: FirstJob =
    test === undefined
      ? { kind: 'fallback', command: NO_CONFLICT_MARKERS }
      : { kind: 'given', command: test };

  const examples = exampleFiles('ci-config');
  const configuration = {
    ...examples,
    ...filesOfJob(job, project),
    [PIPELINES]: withForge(examples[PIPELINES] ?? '', forge),
  };
  await createRepository(repositoryOf(folder, CONFIG_PROJECT), 'Define the pipelines', configuration);

  const wrapper = bestWrapper();
  const settings = starter.settings(plan);
  await writeSiteFiles(folder, { port, projects: [project], wrapper, forge: { name, settings } });

  const siteFile = quoted(join(folder, SITE_FILE));
  const start = `Start it, and propose a change. The check pipeline tests it, and once it is approved the gate merges it.\n  sluice serve -c ${siteFile}`;
  return [
    `Wrote a site in ${folder}. It gates ${project} on ${server.host}.`,
    ...describeJob(job, siteFile),
    describeWrapper(wrapper),
    ...[...starter.steps(plan), start].map(
      (step, index) => `\n${index + 1}. ${step.replaceAll('\n', '\n   ')}`,
    ),
    `\nThe pipelines and ${JOB_SCRIPT} are in the project ${CONFIG_PROJECT}. Change it with "sluice propose" and "sluice approve":`,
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
