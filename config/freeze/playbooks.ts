/** Nests the playbooks of a job's variants, and gives each the roles and secrets that it may have. */
import type { Layout, Origin, Variant } from '../layout/layout.ts';
import type { ProjectSettings } from '../tenant/settings.ts';
import type { Chain } from './attributes.ts';

export interface FrozenRole {
  readonly name: string;
  readonly project: ProjectSettings;
  readonly implicit: boolean;
}

export interface FrozenPlaybook {
  readonly origin: Origin;
  readonly path: string;
  readonly level: number;
  /** Those known where it was defined. A later variant cannot add to them. */
  readonly roles: readonly FrozenRole[];
  /** The name of each secret, by the variable that holds it. */
  readonly secrets: Map<string, string>;
  readonly semaphores: readonly string[];
  readonly cleanup: boolean;
  readonly homePaths: readonly string[];
}

export interface Playbooks {
  preRun: FrozenPlaybook[];
  run: FrozenPlaybook[];
  postRun: FrozenPlaybook[];
  cleanupRun: FrozenPlaybook[];
  /** Whether `pass-to-parent` gives a secret to a playbook that an unreviewed change could edit. */
  leaksSecret: boolean;
}

export function allOf({ preRun, run, postRun, cleanupRun }: Playbooks): FrozenPlaybook[] {
  return [...preRun, ...run, ...postRun, ...cleanupRun];
}

interface Written {
  readonly name: string;
  readonly semaphores?: readonly string[];
  readonly cleanup?: boolean;
}

export function nestPlaybooks(layout: Layout, chain: Chain): Playbooks {
  const playbooks: Playbooks = { preRun: [], run: [], postRun: [], cleanupRun: [], leaksSecret: false };
  let roles: readonly FrozenRole[] = [];
  let homePaths: readonly string[] = [];

  for (const [level, variant] of chain.entries()) {
    const { attributes, isBare } = variant.definition;
    if (isBare) continue;

    roles = addRoles(roles, rolesOf(layout, variant));
    if (attributes['preserve-home-paths'])
      homePaths = [...new Set([...homePaths, ...attributes['preserve-home-paths']])];
    passSecretsUp(variant, playbooks);

    const freeze = ({ name: path, semaphores = [], cleanup = false }: Written): FrozenPlaybook => {
      const secrets = new Map(attributes.secrets?.map(({ name, secret }) => [name, secret]));
      return { origin: variant.origin, path, level, roles, secrets, semaphores, cleanup, homePaths };
    };

    if (attributes.run?.length) playbooks.run = attributes.run.map(freeze);
    playbooks.preRun.push(...(attributes['pre-run']?.map(freeze) ?? []));
    playbooks.postRun.unshift(...(attributes['post-run']?.map(freeze) ?? []));
    playbooks.cleanupRun.unshift(...(attributes['cleanup-run']?.map(freeze) ?? []));
  }
  return playbooks;
}

/** A parent's own secret keeps its variable. */
function passSecretsUp({ definition }: Variant, playbooks: Playbooks): void {
  for (const { name, secret, 'pass-to-parent': isPassed } of definition.attributes.secrets ?? []) {
    for (const { secrets, origin } of isPassed ? allOf(playbooks) : []) {
      if (!secrets.has(name)) secrets.set(name, secret);
      if (!origin.project.trusted) playbooks.leaksSecret = true;
    }
  }
}

function rolesOf({ tenant }: Layout, { definition, origin }: Variant): FrozenRole[] {
  const written = (definition.attributes.roles ?? []).flatMap((role) => {
    const project = 'zuul' in role ? tenant.projects.named(role.zuul) : undefined;
    return project ? [{ name: role.name ?? lastPartOf(project), project, implicit: false }] : [];
  });
  if (definition.isListed) return written;

  // A repository called ansible-role-web holds the role "web".
  const folder = lastPartOf(origin.project);
  const name = folder.replace(/^(?:ansible[-_.+]*)*(?:role[-_.+]*)*/, '') || folder;
  return [{ name, project: origin.project, implicit: true }, ...written];
}

function lastPartOf({ project }: ProjectSettings): string {
  return project.slice(project.lastIndexOf('/') + 1);
}

/** New roles go in front. One that is there already keeps its place, and may become explicit. */
function addRoles(known: readonly FrozenRole[], added: readonly FrozenRole[]): readonly FrozenRole[] {
  const isLike = (a: FrozenRole) => (b: FrozenRole) => a.project === b.project && a.name === b.name;

  const fresh = added.filter(
    (role, index) => !known.some(isLike(role)) && added.findLastIndex(isLike(role)) === index,
  );
  const kept = known.map((role) => (role.implicit ? (added.findLast(isLike(role)) ?? role) : role));
  return [...fresh, ...kept];
}
