/** In v2 each pipeline names its forge, and a project is on the forges of the pipelines that it uses. */
import { unknownConnection, type Vocabulary } from '../items/driver-entries.ts';
import { error, type Finding } from '../problem.ts';
import type { V2Layout, V2Project } from './schema.ts';

const DEFAULT_SOURCE = 'gerrit';

/** Returns the connection of each pipeline, by the pipeline's name. */
export function sourcesOf(
  { pipelines }: V2Layout,
  { connections, dialects }: Vocabulary,
  findings: Finding[],
): Map<string, string> {
  const forges = connections.filter(({ driver }) => dialects.get(driver)?.merging).map(({ name }) => name);
  const onlyForge = forges.length === 1 ? forges[0] : undefined;

  return new Map(
    pipelines.map(({ name, source = onlyForge ?? DEFAULT_SOURCE }, index) => {
      if (!forges.includes(source))
        findings.push(error(['pipelines', index, 'source'], unknownConnection(source, connections)));
      return [name, source];
    }),
  );
}

/** Returns the pipelines that a project or one of its templates mentions, in the order of the file. */
export function pipelinesOf(layout: V2Layout, project: V2Project): string[] {
  const used = new Set(project.template?.map(({ name }) => name));
  const mentions = [project, ...layout['project-templates'].filter(({ name }) => used.has(name))];
  return layout.pipelines
    .map(({ name }) => name)
    .filter((name) => mentions.some((each) => Object.hasOwn(each, name)));
}
