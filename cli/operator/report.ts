/** Stores a status straight in a site's repository. That needs no token, and works while no node is running. */
import { readTenantFile } from '../../config/tenant/read.ts';
import { ProjectIndex } from '../../config/tenant/project-index.ts';
import type { PostedStatus } from '../../model/builds/external.ts';
import { projectKey, type ProjectId } from '../../model/change.ts';
import { UserError } from '../../model/faults/errors.ts';
import { failureOf } from '../../model/faults/failure.ts';
import { createLogger } from '../../monitoring/log.ts';
import { announceStatus, storeStatus } from '../../node/control/statuses.ts';
import { loadSite, type LoadedSite } from '../../node/site.ts';
import { userName } from '../program.ts';
import { withSession, type OperatorOptions } from './session.ts';

type Target = OperatorOptions & { readonly project: string; readonly commit: string };

export async function reportOnSite(target: Target, status: Omit<PostedStatus, 'by'>): Promise<void> {
  const site = await loadSite(target.config);
  const project = await findProject(site, target);
  const source = await localSourceOf(site, project);

  try {
    await storeStatus(source, project, target.commit, { ...status, by: userName() });
  } catch (error) {
    const { kind, reason } = failureOf(error);
    throw new UserError(kind === 'lasting' ? reason : `The status was not stored. Try again. ${reason}`);
  } finally {
    await source?.close();
  }

  // A site that is not running reads the status when it starts.
  await withSession(target.config, (session) => announceStatus(session, project, target.commit)).catch(
    () => undefined,
  );
}

async function findProject(site: LoadedSite, { tenant, project: name }: Target): Promise<ProjectId> {
  const { tenants } = await readTenantFile(site, site.drivers);
  const found = tenants
    .filter((one) => one.name === (tenant ?? one.name))
    .flatMap(({ settings }) => (settings && new ProjectIndex(settings.projects).named(name)) ?? []);

  const [project] = found;
  if (project && found.every((other) => projectKey(other) === projectKey(project))) return project;
  throw new UserError(`The site has no project ${name}, or several. Give its canonical name, or --tenant.`);
}

async function localSourceOf(site: LoadedSite, { connection: name, project }: ProjectId) {
  const connection = site.connections.find((one) => one.name === name);
  const driver = connection && site.drivers.get(connection.driver);
  if (!connection || !driver?.sharedFolder) return undefined;

  const { stateDir } = site.scheduler;
  const log = createLogger({ level: 'fatal' });
  return driver.createSource?.({ connection, stateDir, log, projects: () => Promise.resolve([project]) });
}
