/** Converts jobs, projects and pipelines, as they are written, to the JSON of Zuul's API. */
import { externalJson } from '../freeze/external.ts';
import { DEFAULT_ATTEMPTS } from '../freeze/plan.ts';
import { semaphoresOf } from '../items/job.ts';
import { showPatterns } from '../items/patterns.ts';
import type { ProjectPipeline, Stanza } from '../items/project.ts';
import { NOOP, type ItemOrigin, type Layout, type Sourced, type Variant } from '../layout/layout.ts';
import { nodesetsOf } from '../layout/nodesets.ts';
import {
  checkoutOptionsOf,
  defaultBranchOf,
  projectSpecOf,
  stanzasWithTemplates,
} from '../layout/projects.ts';
import type { ProjectSettings } from '../tenant/settings.ts';
import { nodesetJson } from './frozen.ts';
import { writtenSetupJson } from './setup.ts';

export function jobsJson(layout: Layout): object[] {
  const jobs = [...layout.jobs].map(([name, variants]) => {
    const all = variants.map(({ definition }) => definition.attributes);
    return {
      name,
      description: all.find(({ description }) => description)?.description?.split('\n', 1)[0],
      tags: [...new Set(all.flatMap(({ tags = [] }) => tags))],
      variants: variants.map((each) => ({ parent: parentOf(layout, each), branches: branchesOf(each) })),
    };
  });
  const noop = { name: NOOP, description: 'Passes at once, and runs nowhere.', tags: [], variants: [] };
  return [...jobs, noop].sort(byName);
}

export function variantJson(layout: Layout, variant: Variant): object {
  const { name, attributes } = variant.definition;
  const { external } = attributes;
  const nodesets = attributes.nodeset === undefined ? [] : nodesetsOf(layout, variant.definition);
  const [nodeset, ...others] = Array.isArray(nodesets) ? nodesets.map(nodesetJson) : [];
  const source = sourceJson(variant.origin);
  const playbooks = (phase: 'pre-run' | 'run' | 'post-run' | 'cleanup-run') =>
    (attributes[phase] ?? []).map((playbook) => ({ path: playbook.name, source_context: source }));

  return {
    name,
    description: attributes.description ?? null,
    variant_description: attributes['variant-description'] ?? null,
    source_context: source,
    parent: parentOf(layout, variant),
    branches: branchesOf(variant),
    files: showPatterns(attributes.files),
    irrelevant_files: showPatterns(attributes['irrelevant-files']),

    abstract: attributes.abstract ?? false,
    intermediate: attributes.intermediate ?? false,
    final: attributes.final ?? false,
    protected: attributes.protected ?? null,
    post_review: attributes['post-review'] ?? null,
    voting: attributes.voting ?? true,
    timeout: attributes.timeout ?? null,
    post_timeout: attributes['post-timeout'] ?? null,
    attempts: attributes.attempts ?? DEFAULT_ATTEMPTS,
    ansible_version: attributes['ansible-version'] ?? null,
    override_checkout: attributes['override-checkout'] ?? null,
    ...(others.length > 0 ? { nodeset_alternatives: [nodeset, ...others] } : { nodeset }),

    dependencies: (attributes.dependencies ?? []).map(({ name, soft = false }) => ({ name, soft })),
    semaphores: semaphoresOf(attributes).map(({ name }) => ({ name, resources_first: false })),
    required_projects: (attributes['required-projects'] ?? []).map((use) => ({
      project_name: use.name,
      override_checkout: use['override-checkout'] ?? null,
    })),
    tags: attributes.tags ?? [],
    provides: attributes.provides ?? [],
    requires: attributes.requires ?? [],

    ...(external && {
      external: externalJson({ statuses: external.statuses, postedBy: external['posted-by'] }),
    }),
    ...writtenSetupJson(variant),
    pre_run: playbooks('pre-run'),
    run: playbooks('run'),
    post_run: playbooks('post-run'),
    cleanup_run: playbooks('cleanup-run'),
    variables: attributes.vars ?? {},
    extra_variables: attributes['extra-vars'] ?? {},
    host_variables: attributes['host-vars'] ?? {},
    group_variables: attributes['group-vars'] ?? {},
  };
}

export function projectsJson({ tenant }: Layout): object[] {
  return tenant.projects.all.map(nameJson).sort(byName);
}

export function projectJson(layout: Layout, project: ProjectSettings): object {
  const { mergeMode, queue } = projectSpecOf(layout, project);

  return {
    ...nameJson(project),
    metadata: {
      default_branch: defaultBranchOf(layout, project),
      merge_mode: mergeMode,
      ...checkoutOptionsOf(layout, project),
      queue_name: queue?.name ?? null,
      branches: layout.contents.get(project)?.branches ?? [],
    },
    configs: stanzasWithTemplates(layout, project).map((stanza) => stanzaJson(layout, stanza)),
  };
}

export function pipelinesJson({ pipelines }: Layout): object[] {
  return [...pipelines.values()].map(({ definition: { spec } }) => ({
    name: spec.name,
    description: spec.description,
    manager: spec.manager,
    triggers: [...new Set(spec.triggers.map(({ connection }) => connection))].map((name) => ({ name })),
  }));
}

function stanzaJson(layout: Layout, { definition: stanza, origin }: Sourced<Stanza>): object {
  const jobsOf = ({ jobs }: ProjectPipeline) =>
    jobs.map((definition) => [variantJson(layout, { definition, origin })]);

  return {
    name: stanza.name ?? origin.project.project,
    source_context: sourceJson(origin),
    is_template: stanza.isTemplate,
    templates: stanza.templates ?? [],
    default_branch: stanza['default-branch'] ?? null,
    merge_mode: stanza['merge-mode'] ?? null,
    queue_name: stanza.queue ?? null,
    pipelines: [...stanza.pipelines].map(([name, pipeline]) => ({ name, jobs: jobsOf(pipeline) })),
  };
}

function nameJson({ project, connection, canonicalName, trusted }: ProjectSettings) {
  return {
    name: project,
    connection_name: connection,
    canonical_name: canonicalName,
    type: trusted ? 'config' : 'untrusted',
  };
}

function sourceJson({ project, branch, path }: ItemOrigin): object {
  return { project: project.project, branch, path };
}

function parentOf({ tenant }: Layout, { definition: { attributes, isListed } }: Variant): string | null {
  if (attributes.parent !== undefined) return attributes.parent;
  return isListed ? null : tenant.settings.defaultParent;
}

function branchesOf({ definition }: Variant): string[] {
  return showPatterns(definition.attributes.branches);
}

function byName(a: { name: string }, b: { name: string }): number {
  return a.name < b.name ? -1 : 1;
}
