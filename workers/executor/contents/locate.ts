/** Decides where a submodule comes from. Its URL is only ever compared, or fetched over HTTPS. */
import type { Sources } from '../../../drivers/source.ts';
import {
  isRelative,
  parseAddress,
  publicUrlOf,
  resolvePath,
  withoutSuffix,
  type Address,
} from '../../../git/submodules/address.ts';
import type { TenantProject } from '../../../model/builds/checkout-options.ts';
import type { ProjectId } from '../../../model/change.ts';
import { hostnameOf } from '../workspace/wanted-projects.ts';

/** A repository is a project of the tenant, or is public. */
export type Location<Project = TenantProject> = { readonly project: Project } | { readonly url: string };

export interface Tenant {
  readonly sources: Sources;
  readonly projects: readonly TenantProject[];
}

/** Returns undefined if the URL names no project of the tenant, and nothing that HTTPS could serve. */
export async function locate(
  tenant: Tenant,
  outer: Location<ProjectId> | undefined,
  url: string,
): Promise<Location | undefined> {
  const neighbour = isRelative(url) && outer && 'project' in outer && neighbourOf(tenant, outer.project, url);
  if (neighbour) return { project: neighbour };

  const address = isRelative(url) ? await resolve(tenant, outer, url) : parseAddress(url);
  if (!address) return undefined;

  const project = await projectAt(tenant, address);
  if (project) return { project };

  const publicUrl = publicUrlOf(address);
  return publicUrl === undefined ? undefined : { url: publicUrl };
}

function neighbourOf({ projects }: Tenant, outer: ProjectId, url: string): TenantProject | undefined {
  const name = withoutSuffix(resolvePath(outer.project, url) ?? '');
  const neighbours = projects.filter(({ connection }) => connection === outer.connection);
  return endingIn(neighbours, name).find(({ project }) => isSame(project, name));
}

async function resolve(
  tenant: Tenant,
  outer: Location<ProjectId> | undefined,
  url: string,
): Promise<Address | undefined> {
  const base = outer && ('url' in outer ? parseAddress(outer.url) : await addressOf(tenant, outer.project));
  const path = base && resolvePath(base.path, url);
  return base && path !== undefined ? { ...base, path } : undefined;
}

/** The address that a connection itself uses is the surest sign. People also know a forge by its canonical name. */
async function projectAt(tenant: Tenant, address: Address): Promise<TenantProject | undefined> {
  const path = withoutSuffix(address.path);
  const candidates = [];
  for (const project of endingIn(tenant.projects, path))
    candidates.push({ project, own: await addressOf(tenant, project) });

  const hasPath = (own?: Address) => own !== undefined && isSame(withoutSuffix(own.path), path);
  const onHost = candidates.filter(({ project, own }) =>
    [own?.host, hostnameOf(project).toLowerCase()].includes(address.host),
  );

  const found =
    onHost.find(({ own }) => hasPath(own) && own?.port === address.port) ??
    onHost.find(({ project, own }) => hasPath(own) || isSame(project.project, path)) ??
    // People reach the folder of a local connection over SSH, under any name that the machine has.
    candidates.find(({ own }) => own?.scheme === 'file' && address.scheme === 'ssh' && hasPath(own));
  return found?.project;
}

/** Most forges ignore case. For those that do not, the projects whose case fits come first. */
function endingIn(projects: readonly TenantProject[], path: string): TenantProject[] {
  const lowerPath = `/${path.toLowerCase()}`;
  const fitsCase = ({ project }: TenantProject) => Number(path.endsWith(project));

  return projects
    .filter(({ project }) => lowerPath.endsWith(`/${project.toLowerCase()}`))
    .sort((a, b) => fitsCase(b) - fitsCase(a));
}

async function addressOf(
  { sources }: Tenant,
  { connection, project }: ProjectId,
): Promise<Address | undefined> {
  const text = await sources.get(connection)?.addressOf?.(project);
  return text === undefined ? undefined : parseAddress(text);
}

function isSame(one: string, other: string): boolean {
  return one.toLowerCase() === other.toLowerCase();
}
