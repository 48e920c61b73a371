/** Where a project keeps its configuration. */
import type { ProjectSettings } from './settings.ts';

/** Of these only the first that holds anything is loaded. A folder ends in a slash. */
export const STANDARD_PATHS: readonly string[] = ['zuul.yaml', 'zuul.d/', '.zuul.yaml', '.zuul.d/'];

/** A folder that holds a file of this name is not read. */
export const IGNORE_MARKER = '.zuul.ignore';

/** In the order of loading. */
export function configPathsOf({ extraPaths = [] }: ProjectSettings): string[] {
  return [...STANDARD_PATHS, ...extraPaths.filter((path) => !isFolder(path)), ...extraPaths.filter(isFolder)];
}

export function isFolder(path: string): boolean {
  return path.endsWith('/');
}

export function liesAt(path: string, configPath: string): boolean {
  return isFolder(configPath) ? path.startsWith(configPath) : path === configPath;
}

export function touchesConfiguration(project: ProjectSettings, files: readonly string[]): boolean {
  const paths = configPathsOf(project);
  return files.some((file) => paths.some((path) => liesAt(file, path)));
}
