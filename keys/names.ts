/** Converts between a key's name and its path in Zuul's key backup, which is also where Sluice stores it. */
import type { ProjectId } from '../model/change.ts';

export type KeyName =
  | { readonly kind: 'secrets' | 'project-ssh'; readonly project: ProjectId }
  | { readonly kind: 'tenant-ssh'; readonly tenant: string };

const PROJECT_PATH = /^\/keystorage\/([^/]+)\/[^/]+\/([^/]+)(?:\/(secrets|ssh))?$/;
const TENANT_PATH = /^\/keystorage2\/tenant\/([^/]+)\/ssh$/;

export function pathOf(name: KeyName): string {
  if (name.kind === 'tenant-ssh') return `/keystorage2/tenant/${quote(name.tenant)}/ssh`;

  const { connection, project } = name.project;
  const [organization = ''] = project.split('/');
  return `/keystorage/${connection}/${organization}/${quote(project)}/${name.kind === 'secrets' ? 'secrets' : 'ssh'}`;
}

/** Parses a key's path. A project's path that does not end in `secrets` or `ssh` means its secrets key. */
export function nameAt(path: string): KeyName | undefined {
  const [, tenant] = TENANT_PATH.exec(path) ?? [];
  if (tenant !== undefined) return { kind: 'tenant-ssh', tenant: unquote(tenant) };

  const [, connection, project, last] = PROJECT_PATH.exec(path) ?? [];
  if (connection === undefined || project === undefined) return undefined;
  const kind = last === 'ssh' ? 'project-ssh' : 'secrets';
  return { kind, project: { connection, project: unquote(project) } };
}

/** Encodes text as Python's `quote_plus` does. */
function quote(text: string): string {
  return new URLSearchParams({ '': text }).toString().slice(1).replaceAll('*', '%2A').replaceAll('%7E', '~');
}

function unquote(text: string): string {
  return new URLSearchParams(`=${text}`).get('') ?? text;
}
