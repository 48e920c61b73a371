/** Tries what each connection can do with its credential. Nothing is written to a forge. */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

import type { Source } from '../../drivers/source.ts';
import { UnusableProject } from '../../drivers/unusable-project.ts';
import type { ProjectId } from '../../model/change.ts';
import { messageOf, UserError } from '../../model/faults/errors.ts';
import { createLogger } from '../../monitoring/log.ts';
import { createConnections } from '../../node/connections.ts';
import type { LoadedSite } from '../../node/site.ts';
import { pluralize } from '../../web/wording.ts';
import { withProgress } from '../terminal.ts';
import { DoctorWarning, examine, type DoctorFinding } from './finding.ts';
import { tryWebhook } from './webhooks.ts';

/** Only this many projects of each connection are tried, so that a large site does not use up its rate limit. */
const MAX_PROJECTS = 20;

export async function examineConnections(
  site: LoadedSite,
  projects: readonly ProjectId[],
): Promise<DoctorFinding[]> {
  // A running node's mirrors are left alone.
  const stateDir = mkdtempSync(join(tmpdir(), 'sluice-doctor-'));
  const apart = { ...site, scheduler: { ...site.scheduler, stateDir } };

  try {
    const findings = site.connections.map((connection) => {
      const own = projects.filter((one) => one.connection === connection.name).map(({ project }) => project);
      const check = () => tryConnection({ ...apart, connections: [connection] }, [...new Set(own)]);
      return examine(`connection ${connection.name}`, check);
    });
    return await withProgress(() => 'Trying the connections', Promise.all(findings));
  } finally {
    rmSync(stateDir, { recursive: true, force: true });
  }
}

async function tryConnection(site: LoadedSite, projects: readonly string[]): Promise<string> {
  const { sources, sinks } = await createConnections(site, createLogger({ level: 'fatal' }));
  const [[source], [sink]] = [sources.values(), sinks.values()];
  const connection = source ?? sink;
  const tried = projects.slice(0, MAX_PROJECTS);
  let ofWebhook = '';

  try {
    if (source) for (const project of tried) await tryProject(source, project);

    // A site may well only read a project, or do without its mail for a while.
    await connection?.probe?.(tried).catch((error: unknown) => {
      throw error instanceof UnusableProject ? error : new DoctorWarning(messageOf(error));
    });
    if (source && tried[0])
      ofWebhook = await tryWebhook(site, site.connections[0]?.name ?? '', source, tried[0]);
  } finally {
    await connection?.close();
  }

  if (!source) return 'Its server answers.';
  if (projects.length === 0) return 'Its settings are valid. No tenant has a project on it.';
  return `It can read ${tried.length < projects.length ? `the first ${tried.length} of ` : ''}its ${pluralize(projects.length, 'project')}.${ofWebhook}`;
}

async function tryProject(source: Source, project: string): Promise<void> {
  try {
    await source.branches(project, 'listing');
  } catch (error) {
    throw new UserError(
      `It cannot read ${project}: ${messageOf(error).replace(/\.?$/, '.')} ` +
        "Check the connection's address and credential, and the project's name in the tenant file.",
    );
  }
}
