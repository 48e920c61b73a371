/** The layout of a new site, and the text of its two files. */
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { WrapperName } from '../../workers/executor/sandbox/wrapper.ts';
import { isLoopback } from './forge-options.ts';
import type { MachineFit } from './machine/fit.ts';

export const SITE_FILE = 'sluice.conf';
const TENANT_FILE = 'main.yaml';
export const REPOS = 'repos';
export const STATE = 'state';
export const TENANT = 'main';
export const CONFIG_PROJECT = 'ci-config';

/** A site puts only these in its folder. */
export const SITE_PARTS = [SITE_FILE, TENANT_FILE, REPOS, STATE];

export interface SitePlan {
  readonly port: number;
  /** The site's public address. */
  readonly root?: string;
  readonly projects: readonly string[];
  readonly wrapper: WrapperName;
  readonly maxBuilds?: number;
  readonly fit?: MachineFit;
  /** The connection that has the projects, if it is not the local one. */
  readonly forge?: { readonly name: string; readonly settings: string };
}

const WRAPPER_NOTES = {
  bubblewrap: `# A job sees its workspace and the system's programs. Show it further tools with, for example:
# untrusted_ro_paths=/opt/go:~/.rustup
# trusted_ro_paths=/opt/go:~/.rustup`,
  nullwrap: `# nullwrap runs jobs with NO SANDBOX. A job, and so anyone who can propose a change, can do all that
# the user who runs Sluice can. Install bubblewrap, and remove this setting.`,
};

export function describeWrapper(wrapper: WrapperName): string {
  return wrapper === 'bubblewrap'
    ? "Jobs run in a bubblewrap sandbox, and see only their workspace and the system's programs."
    : 'Jobs run with no sandbox (execution_wrapper=nullwrap), because bubblewrap does not work here.';
}

export function repositoryOf(site: string, project: string): string {
  return join(site, REPOS, `${project}.git`);
}

/** Fails if either file exists. */
export async function writeSiteFiles(site: string, plan: SitePlan): Promise<void> {
  await writeFile(join(site, TENANT_FILE), tenantFile(plan), { flag: 'wx' });
  await writeFile(join(site, SITE_FILE), siteFile(plan), { flag: 'wx', mode: plan.forge ? 0o600 : 0o666 });
}

/** A public address that names the node's own port has no proxy in front of it. */
function listenAddressOf(port: number, root: string | undefined): string {
  const url = URL.parse(root ?? '');
  return url?.protocol === 'http:' && Number(url.port || 80) === port && !isLoopback(url)
    ? '0.0.0.0'
    : '127.0.0.1';
}

function siteFile({ port, root, wrapper, maxBuilds, fit, forge }: SitePlan): string {
  return `# Run this site with: sluice serve -c ${SITE_FILE}
# Relative paths start at this file's folder.

[scheduler]
tenant_config=${TENANT_FILE}
state_dir=${STATE}

# Every bare repository ${REPOS}/<project>.git is a project.
[connection local]
driver=local
root=${REPOS}
${forge ? `\n[connection ${forge.name}]\ndriver=${forge.name}\n${forge.settings}\n` : ''}
[executor]
${sandboxLines(wrapper, fit?.readOnlyPaths ?? [])}
execution_wrapper=${wrapper}
${passEnvLines(fit?.passedVariables ?? [])}${maxBuilds === undefined ? '' : `max_builds=${maxBuilds}\n`}
[web]
listen_address=${listenAddressOf(port, root)}
port=${port}
${root === undefined ? '' : `root=${root}\n`}`;
}

function sandboxLines(wrapper: WrapperName, paths: readonly string[]): string {
  if (paths.length === 0) return WRAPPER_NOTES[wrapper];

  return `# A job sees its workspace, the system's programs and these tools. Any change can read what is listed here.
untrusted_ro_paths=${paths.join(':')}
trusted_ro_paths=${paths.join(':')}`;
}

function passEnvLines(names: readonly string[]): string {
  if (names.length === 0) return '';
  return `# Jobs get these variables of the node's environment, so any change can read them.\npass_env=${names.join(' ')}\n`;
}

function tenantFile({ projects, forge }: SitePlan): string {
  return `- tenant:
    name: ${TENANT}
    source:
      local:
        # Trusted: they define the pipelines, and a change to them takes effect only once it has merged.
        config-projects:
          - ${CONFIG_PROJECT}:
              load-branch: main
${forge ? `      ${forge.name}:\n` : ''}        # They may define jobs, and a change to those is tested with the change.
        untrusted-projects:
${projects.map((project) => `          - ${yamlString(project)}\n`).join('')}`;
}

/** Quotes the text, so that a name such as `no` or `1.0` stays a name. */
export function yamlString(text: string): string {
  return JSON.stringify(text);
}
