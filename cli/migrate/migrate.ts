import { existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { isError, showProblem, type Finding } from '../../config/problem.ts';
import { faultInProjectName } from '../../config/tenant/projects.ts';
import { configurationError, tenantNamed } from '../../config/tenant/read.ts';
import type { V2Source } from '../../config/tenant/settings.ts';
import { translationOf, type Translation } from '../../config/v2/layout.ts';
import { V2_TENANT } from '../../config/v2/tenant.ts';
import { messageOf, UserError } from '../../model/faults/errors.ts';
import type { LoadedSite } from '../../node/site.ts';
import { withSite, type SiteOptions } from '../offline/site.ts';
import { UsageError } from '../program.ts';
import { printJson, say } from '../terminal.ts';
import { baseJobName, configFiles, tenantFile } from './files.ts';

export interface MigrateOptions extends SiteOptions {
  readonly project: string;
}

export async function migrate(folder: string, options: MigrateOptions): Promise<void> {
  const { project } = options;
  const fault = faultInProjectName(project);
  if (fault) throw new UsageError(fault);

  const { site, projects, v2 } = await readV2Site(options);
  const translation = translationOf(v2, projects, { connections: site.connections, dialects: site.drivers });
  const home = { project, connection: projects[0]?.connection ?? 'gerrit' };

  const files = new Map([
    ['main.yaml', tenantFile(projects, home, baseJobName(translation.items))],
    ...[...configFiles(translation.items)].map(([path, text]) => [join(project, path), text] as const),
  ]);
  write(folder, files);

  const settings = siteSettings(site, v2, join(folder, 'main.yaml'));
  const left = notCarriedOver(translation, v2);
  if (options.json) return printJson({ files: [...files.keys()], settings, not_carried_over: left });

  const configFolder = join(folder, project, 'zuul.d');
  say(`Wrote ${files.size} files to ${folder}.`);
  say();
  say(`1. Commit ${configFolder} to the project ${project} of [connection ${home.connection}].`);
  say('2. Add these to the site file, and remove [zuul] and [webapp]:');
  say();
  for (const line of settings) say(`   ${line}`);
  say();
  say('Not carried over:');
  for (const line of left) say(`- ${line}`);
}

function readV2Site(options: SiteOptions) {
  return withSite(options, async ({ site, tenantFile: file, load }) => {
    const settings = site.scheduler.tenantConfig.v2 && tenantNamed(file, V2_TENANT).settings;
    if (!settings?.v2)
      throw new UserError('This is no Zuul v2 site. Give a zuul.conf that has layout_config under [zuul].');

    const problems = (await load(settings)).problems.filter(({ path }) => path !== undefined);
    if (problems.some(isError)) throw configurationError(problems);
    return { site, projects: settings.projects, v2: settings.v2 };
  });
}

function write(folder: string, files: ReadonlyMap<string, string>): void {
  try {
    if (existsSync(folder) && readdirSync(folder).length > 0) throw new Error('it is not empty');

    for (const [path, text] of files) {
      mkdirSync(dirname(join(folder, path)), { recursive: true });
      writeFileSync(join(folder, path), text, { flag: 'wx' });
    }
  } catch (error) {
    throw new UserError(`Cannot write to ${folder}: ${messageOf(error)}. Name a new folder.`);
  }
}

/** Returns the lines to add to the site file. That file is not rewritten, since it holds passwords and comments. */
function siteSettings(site: LoadedSite, { includes }: V2Source, tenants: string): string[] {
  const { scheduler, web, backends, backendSettings, monitoring } = site;
  const ofBackends = backends.flatMap((backend) =>
    Object.entries(backend.migrateSettings?.(backendSettings[backend.name], includes) ?? {}),
  );
  const sections = {
    scheduler: { tenant_config: resolve(tenants), state_dir: scheduler.stateDir },
    web: { listen_address: web.listenAddress, port: String(web.port) },
    ...Object.fromEntries(ofBackends),
    statsd: { names: monitoring.statsd?.names },
  };

  return Object.entries(sections).flatMap(([name, values]) => {
    const lines = Object.entries<string | undefined>(values).flatMap(([key, value]) =>
      value ? `${key}=${value.replaceAll('%', '%%')}` : [],
    );
    return lines.length > 0 ? [`[${name}]`, ...lines] : [];
  });
}

function notCarriedOver({ document, findings }: Translation, { path }: V2Source): string[] {
  const withLine = (finding: Finding) =>
    `${path}:${showProblem({ ...finding, document }).line ?? 1}: ${finding.message}`;

  return [
    'Comments and anchors.',
    'Patterns under "jobs". Each job has what they gave it, and a new job gets nothing from them.',
    'Templates that have parameters or trees, and those that a project names after one. Their jobs are listed in the projects.',
    'Queues are named as the jobs in common now make them. A new project joins one only by naming it.',
    ...findings.map(withLine),
  ];
}
