/** Nests the playbooks of a job's variants, and gives each the roles and secrets that it may have. */
import type { ItemOrigin, Layout, Variant } from '../layout/layout.ts';
import type { ProjectSettings } from '../tenant/settings.ts';
import type { Chain } from './attributes.ts';
import type { MatrixCell } from './setup/matrix.ts';
import { stepSetupOf, type StepSetup } from './setup/steps.ts';

export interface FrozenRole {
  readonly name: string;
  readonly project: ProjectSettings;
  readonly implicit: boolean;
}

export interface FrozenPlaybook extends StepSetup {
  readonly origin: ItemOrigin;
  /** The path is empty for a `script`. */
  readonly path: string;
  readonly script?: string;
  readonly level: number;
  /** The roles that were known where the playbook was defined. A later variant cannot add to them. */
  readonly roles: readonly FrozenRole[];
  /** Maps each variable to the name of the secret that it holds. */
  readonly secrets: Map<string, string>;
  readonly semaphores: readonly string[];
  readonly cleanup: boolean;
  readonly homePaths: readonly string[];
}

export interface FrozenPlaybooks {
  preRun: FrozenPlaybook[];
  run: FrozenPlaybook[];
  postRun: FrozenPlaybook[];
  cleanupRun: FrozenPlaybook[];
  /** True if `pass-to-parent` gives a secret to a playbook that an unreviewed change could edit. */
  leaksSecret: boolean;
}

export function allPlaybooks({ preRun, run, postRun, cleanupRun }: FrozenPlaybooks): FrozenPlaybook[] {
  return [...preRun, ...run, ...postRun, ...cleanupRun];
}

interface WrittenPlaybook {
  readonly name: string;
  readonly semaphores?: readonly string[];
  readonly cleanup?: boolean;
}

export function nestPlaybooks(layout: Layout, chain: Chain, cell?: MatrixCell): FrozenPlaybooks {
  const playbooks: FrozenPlaybooks = { preRun: [], run: [], postRun: [], cleanupRun: [], leaksSecret: false };
  let roles: readonly FrozenRole[] = [];
  let homePaths: readonly string[] = [];

  for (const [level, variant] of chain.entries()) {
    const { attributes, isBare } = variant.definition;
    if (isBare) continue;

    roles = addRoles(roles, rolesOf(layout, variant));
    if (attributes['preserve-home-paths'])
      homePaths = [...new Set([...homePaths, ...attributes['preserve-home-paths']])];
    passSecretsToParents(variant, playbooks);

    const freeze = ({ name: path, semaphores = [], cleanup = false }: WrittenPlaybook): FrozenPlaybook => {
      const secrets = new Map(attributes.secrets?.map(({ name, secret }) => [name, secret]));
      const setup = stepSetupOf(chain, level, cell);
      return {
        origin: variant.origin,
        path,
        level,
        roles,
        secrets,
        semaphores,
        cleanup,
        homePaths,
        ...setup,
      };
    };

    if (attributes.run?.length) playbooks.run = attributes.run.map(freeze);
    if (attributes.script !== undefined)
      playbooks.run = [{ ...freeze({ name: '' }), script: attributes.script }];
    playbooks.preRun.push(...(attributes['pre-run']?.map(freeze) ?? []));
    playbooks.postRun.unshift(...(attributes['post-run']?.map(freeze) ?? []));
    playbooks.cleanupRun.unshift(...(attributes['cleanup-run']?.map(freeze) ?? []));
  }
  return playbooks;
}

/** If a parent's playbook already has a secret in the same variable, it keeps that secret. */
function passSecretsToParents({ definition }: Variant, playbooks: FrozenPlaybooks): void {
  for (const { name, secret, 'pass-to-parent': isPassed } of definition.attributes.secrets ?? []) {
    for (const { secrets, origin } of isPassed ? allPlaybooks(playbooks) : []) {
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

/** New roles go in front. A role that is already known keeps its position, and may become explicit. */
function addRoles(known: readonly FrozenRole[], added: readonly FrozenRole[]): readonly FrozenRole[] {
  const isSameAs = (a: FrozenRole) => (b: FrozenRole) => a.project === b.project && a.name === b.name;

  const fresh = added.filter(
    (role, index) => !known.some(isSameAs(role)) && added.findLastIndex(isSameAs(role)) === index,
  );
  const kept = known.map((role) => (role.implicit ? (added.findLast(isSameAs(role)) ?? role) : role));
  return [...fresh, ...kept];
}
