import type { Files } from './git.ts';

/** The files that add these submodules. Each has a URL, a commit, and any further lines of `.gitmodules`. */
export function submodules(all: Record<string, [url: string, pin: string, ...lines: string[]]>): Files {
  const entries = Object.entries(all);
  const sections = entries.map(([path, [url, , ...lines]]) =>
    [`[submodule "${path}"]`, `path = ${path}`, `url = ${url}`, ...lines, ''].join('\n'),
  );
  const pins = entries.map(([path, [, pin]]) => [path, { submodule: pin }]);
  return { '.gitmodules': sections.join(''), ...Object.fromEntries(pins) };
}

/** The part of a job that checks out `org/app` with its submodules, in a tenant with these further projects. */
export function withSubmodules(...projects: string[]) {
  const [app, ...others] = ['org/app', ...projects].map((project) => {
    return { connection: 'local', project, canonicalName: `local/${project}`, defaultBranch: 'main' };
  });
  return { project: { ...app, submodules: true as const }, tenantProjects: [app, ...others] };
}
