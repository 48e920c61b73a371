import type { GitRemote } from '../git/remote/remote.ts';
import { mirroredProjects, mirrorsOf, type MirroredProjects } from './remote/mirrors.ts';
import { ServerLink } from './remote/requests/link.ts';
import type { SourceOptions } from './source.ts';

/**
 * Gives a plugin the methods of a source that need only git. It keeps a mirror of each project under the `state_dir`.
 * `remoteOf` is called before each fetch, so it can return a token that expires.
 */
export function mirrorProjects(
  options: SourceOptions,
  remoteOf: (project: string) => Pick<GitRemote, 'url' | 'credentials' | 'ssh'>,
): MirroredProjects {
  const mirrors = mirrorsOf(options, remoteOf);
  const link = new ServerLink(options.log, {
    git: (project) => mirrors.listRefs(project),
    projects: options.projects,
  });

  return mirroredProjects(mirrors, link, (project) => mirrors.defaultBranch(project));
}
