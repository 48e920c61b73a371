import { GerritForge } from './gerrit/forge.ts';
import { GithubForge } from './github/forge.ts';
import { GitlabForge } from './gitlab/forge.ts';
import { LocalForge } from './local.ts';

/** Every source driver that has changes, in each of the ways in which it can be set up. */
export const KINDS = {
  local: (folder: string) => new LocalForge(folder),
  'Gerrit by REST': (folder: string) => new GerritForge(folder),
  'Gerrit by SSH': (folder: string) => new GerritForge(folder, { withRest: false }),
  'GitHub as an app': (folder: string) => new GithubForge(folder, { asApp: true }),
  'GitHub by polling': (folder: string) => new GithubForge(folder, { settings: { poll_interval: '0.2' } }),
  GitLab: (folder: string) => new GitlabForge(folder),
};
