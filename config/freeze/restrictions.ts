/** Why a job that is well formed may still not run here. It matters only if the job is chosen. */
import { problemAt, type Layout, type Variant } from '../layout/layout.ts';
import { error, type Problem } from '../problem.ts';
import { listOf } from '../validate.ts';
import type { Chain } from './attributes.ts';
import { gearmanJobOf } from './gearman.ts';
import type { Target } from './listing.ts';
import type { Playbooks } from './playbooks.ts';

/** An unreviewed change can edit such a variant's playbooks, and so could read the secret. */
function holdsUntrustedSecret({ definition, origin }: Variant): boolean {
  return !origin.project.trusted && Boolean(definition.attributes.secrets?.length);
}

export function isPostReview(chain: Chain, playbooks: Playbooks): boolean {
  return (
    playbooks.leaksSecret ||
    chain.some((variant) => variant.definition.attributes['post-review'] ?? holdsUntrustedSecret(variant))
  );
}

/** The problem points at the project's last entry for the job. */
export function findRefusal(
  layout: Layout,
  target: Target,
  chain: Chain,
  playbooks: Playbooks,
): Problem | undefined {
  const entry = chain.at(-1);
  const message = entry && objectionTo(entry.definition.name, layout, target, chain, playbooks);
  return entry && message ? problemAt(entry.origin, error(entry.definition.at, message)) : undefined;
}

function objectionTo(
  name: string,
  layout: Layout,
  { project, pipeline }: Target,
  chain: Chain,
  playbooks: Playbooks,
): string | undefined {
  if (chain.some(({ definition }) => definition.name === name && definition.attributes.abstract)) {
    return `The job "${name}" is abstract, so it cannot run. List a job that inherits from it.`;
  }

  // A config project may give any job to any project.
  const isVouchedFor = chain.some(({ definition, origin }) => definition.isListed && origin.project.trusted);
  const allowed = isVouchedFor ? undefined : allowedProjects(layout, chain);
  if (allowed && !allowed.includes(project.project)) {
    const who = allowed.length > 0 ? `only ${listOf(allowed, 'and')} may` : 'its variants allow no project';
    return `${project.project} is not allowed to run the job "${name}": ${who}. A config project can list it for others.`;
  }

  if (isPostReview(chain, playbooks) && !layout.pipelines.get(pipeline)?.definition.spec.postReview) {
    const cause = `The job "${name}" is post-review, or has a secret that an unreviewed change could read.`;
    return `${cause} List it in a pipeline with "post-review: true", which "${pipeline}" lacks.`;
  }

  if (playbooks.run.length === 0 && !gearmanJobOf(layout, chain))
    return `The job "${name}" has nothing to run. Give it or a parent a "run".`;
  return undefined;
}

/** The names, without hostnames, that every variant with an opinion allows. */
function allowedProjects({ tenant }: Layout, chain: Chain): string[] | undefined {
  const [first, ...others] = chain.flatMap((variant) => {
    const written = variant.definition.attributes['allowed-projects'] ?? [];
    const names = written.map((name) => tenant.projects.named(name)?.project ?? name);

    // Otherwise any project could set the secret to work, through a Depends-On.
    const own = holdsUntrustedSecret(variant) ? [[variant.origin.project.project]] : [];
    return names.length > 0 ? [names, ...own] : own;
  });
  return first?.filter((name) => others.every((names) => names.includes(name)));
}
