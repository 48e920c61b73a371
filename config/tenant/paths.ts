/** These are the paths at which a project keeps its configuration. */
import type { ProjectSettings } from './settings.ts';

/** Only the first of these paths that holds any file is loaded. A folder ends in a slash. */
export const STANDARD_PATHS: readonly string[] = ['zuul.yaml', 'zuul.d/', '.zuul.yaml', '.zuul.d/'];

/** A folder that holds a file of this name is not read. */
export const IGNORE_MARKER = '.zuul.ignore';

/** Returns the project's configuration paths in the order of loading. */
export function configPathsOf({ extraPaths = [] }: ProjectSettings): string[] {
  return [...STANDARD_PATHS, ...extraPaths.filter((path) => !isFolder(path)), ...extraPaths.filter(isFolder)];
}

export function isFolder(path: string): boolean {
  return path.endsWith('/');
}

export function isAtPath(path: string, configPath: string): boolean {
  return isFolder(configPath) ? path.startsWith(configPath) : path === configPath;
}

export function touchesConfiguration(project: ProjectSettings, files: readonly string[]): boolean {
  const paths = configPathsOf(project);
  return files.some((file) => paths.some((path) => isAtPath(file, path)));
}
