/** A v2 site has one tenant, which is made from its layout. */
import { existsSync, realpathSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, resolve } from 'node:path';

import { OPEN_ACCESS } from '../../model/site/access.ts';
import { error, isError, warning, type Finding } from '../problem.ts';
import type { V2Site } from '../site/site.ts';
import type { TenantFile } from '../tenant/parse.ts';
import { faultInProjectName, type SiteContext } from '../tenant/projects.ts';
import type { ProjectSettings, TenantSettings } from '../tenant/settings.ts';
import { readV2Layout } from './read.ts';
import type { V2Layout } from './schema.ts';
import { pipelinesOf, sourcesOf } from './sources.ts';

export const V2_TENANT = 'default';

const NO_LIMITS = {
  limits: {},
  maxNodesPerJob: -1,
  maxJobTimeoutSeconds: -1,
  maxOidcTtlSeconds: 0,
  allowedOidcIssuers: [],
  allowedLabels: [],
  disallowedLabels: [],
  globalSemaphores: [],
};

/** Reads only what the tenant's settings need. The rest of the file is translated when a layout is built. */
export function tenantFileOf(
  bytes: Uint8Array,
  file: { path: string; shown: string },
  v2: V2Site,
  site: SiteContext,
): TenantFile {
  const { document, layout, findings, repeatedKeys = [] } = readV2Layout(bytes);

  const settings: TenantSettings | undefined = layout && {
    name: V2_TENANT,
    defaultParent: '',
    access: OPEN_ACCESS,
    ...NO_LIMITS,
    projects: projectsOf(layout, site, findings),
    v2: { ...v2, path: file.shown, text: document.text, includes: includesOf(layout, file.path, findings) },
  };
  const problems = [...findings, ...repeatedKeys].map((each) => ({ ...each, path: file.shown, document }));
  const tenant = { name: V2_TENANT, settings: findings.some(isError) ? undefined : settings, problems };
  return { tenants: [tenant], problems: [] };
}

function projectsOf(layout: V2Layout, site: SiteContext, findings: Finding[]): ProjectSettings[] {
  const sources = sourcesOf(layout, site, findings);
  const timed = layout.pipelines.filter(({ trigger }) => Object.hasOwn(trigger, 'timer'));
  const seen = new Set<string>();

  return layout.projects.flatMap((project, index) => {
    const { name } = project;
    const fault = seen.has(name)
      ? `The project "${name}" is listed twice. Join the two.`
      : faultInProjectName(name);
    if (fault) findings.push(error(['projects', index, 'name'], fault));
    seen.add(name);

    const pipelines = pipelinesOf(layout, project);
    const own =
      pipelines.length > 0 ? pipelines.map((each) => sources.get(each)) : [...sources.values()].slice(0, 1);
    // Only a timer needs to know a project's branches.
    const isUnread = !timed.some((pipeline) => pipelines.includes(pipeline.name));

    return site.connections
      .filter((connection) => own.includes(connection.name))
      .map(({ name: connection, hostname }) => ({
        connection,
        project: name,
        canonicalName: `${hostname}/${name}`,
        trusted: false,
        kinds: [],
        isUnread,
      }));
  });
}

function includesOf({ includes }: V2Layout, path: string, findings: Finding[]): string[] {
  return includes.map(({ 'python-file': written }, index) => {
    const expanded = written.replace(/^~(?=\/)/, () => homedir());
    const file = resolve(dirname(realpathSync(path)), expanded);
    const message = `There is no file ${written}, so builds that need a parameter function will fail. Add it.`;
    if (!existsSync(file)) findings.push(warning(['includes', index, 'python-file'], message));
    return file;
  });
}
