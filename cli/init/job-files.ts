/** The text of a first job: its definition and its script. */
import { quoted } from '../terminal.ts';
import type { Recipe } from './ecosystems/ecosystem.ts';
import type { MachineFit } from './machine/fit.ts';
import { yamlString } from './site-files.ts';

export const JOB_SCRIPT = 'jobs/test.sh';

export const PRIVATE_NETWORK = [
  "# A loopback of its own, and no way to this machine's ports. Remove this to reach a server there.",
  'network: private',
];

/** What a job has besides its command. */
export interface Surroundings {
  readonly recipes: readonly Recipe[];
  readonly fit?: MachineFit;
}

export function jobYaml(name: string, project: string, surroundings: Surroundings): string {
  return `- job:
    name: ${name}
${asJobKeys([`run: ${JOB_SCRIPT}`, ...keysFor(surroundings)])}
- project:
    name: ${yamlString(project)}
    check:
      jobs: [${name}]
    gate:
      jobs: [${name}]
`;
}

export function asJobKeys(lines: readonly string[]): string {
  return lines.map((line) => `    ${line}\n`).join('');
}

function keysFor({ recipes, fit }: Surroundings): string[] {
  const listOf = (texts: readonly string[]) => `[${texts.map(yamlString).join(', ')}]`;
  const under = (key: string, lines: readonly string[]) =>
    lines.length === 0 ? [] : [`${key}:`, ...lines.map((line) => `  ${line}`)];

  const variables = recipes.flatMap(({ env = {} }) => Object.entries(env));
  const caches = recipes.flatMap(({ cache }) => [
    `- paths: ${listOf(cache.paths)}`,
    `  key-files: ${listOf(cache.keyFiles)}`,
  ]);
  const image = recipes[0]?.image;

  return [
    ...(image ? ["# To use an image's tools in place of this machine's:", `# container: ${image}`] : []),
    ...(fit?.hasPrivateNetwork ? PRIVATE_NETWORK : []),
    ...under(
      'env',
      variables.map(([name, value]) => `${name}: ${yamlString(value)}`),
    ),
    ...under('cache', caches),
  ];
}

export function jobScript(command: string, project: string, { fit }: Surroundings): string {
  const bins = fit?.bins ?? [];
  const path = bins.length === 0 ? '' : `export PATH=${quoted(bins.join(':'))}:"$PATH"\n`;

  return `# Starts in a checkout of ${project}, as it will be once the change has merged. Exit status 0 passes.
# Of the node's environment it has only PATH and what pass_env names, and HOME is new for each build.
${path}set -ex

${command}
`;
}
