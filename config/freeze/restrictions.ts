/** Finds the reason why a valid job may not run in this project or pipeline. It matters only if the job is chosen. */
import { envSecretsOf } from '../items/job.ts';
import { externalJobRefused, mayRunExternalJobs } from '../layout/external-jobs.ts';
import { errorIn, type Layout, type Variant } from '../layout/layout.ts';
import type { Problem } from '../problem.ts';
import { quoteList } from '../validate.ts';
import type { Chain } from './attributes.ts';
import { externalOf } from './external.ts';
import { gearmanJobOf } from './gearman.ts';
import type { GraphTarget } from './listing.ts';
import type { FrozenPlaybooks } from './playbooks.ts';

/** An unreviewed change can edit such a variant's playbooks, and so could read the secret. */
function holdsUntrustedSecret({ definition: { attributes }, origin }: Variant): boolean {
  return !origin.project.trusted && Boolean(attributes.secrets?.length || envSecretsOf(attributes).length);
}

interface NestedJob {
  readonly name: string;
  readonly chain: Chain;
  readonly playbooks: FrozenPlaybooks;
}

/** The problem points at the project's last entry for the job. */
export function findRefusal(layout: Layout, target: GraphTarget, job: NestedJob): Problem | undefined {
  const entry = job.chain.at(-1);
  const message = refusalMessage(layout, target, job);
  return entry && message ? errorIn(entry, [], message) : undefined;
}

function refusalMessage(layout: Layout, target: GraphTarget, job: NestedJob): string | undefined {
  const { project, pipeline } = target;
  const { name, chain, playbooks } = job;

  if (chain.some(({ definition }) => definition.name === name && definition.attributes.abstract)) {
    return `The job "${name}" is abstract, so it cannot run. List a job that inherits from it.`;
  }

  // A config project may give any job to any project.
  const isListedByConfigProject = chain.some(
    ({ definition, origin }) => definition.isListed && origin.project.trusted,
  );
  const allowed = isListedByConfigProject ? undefined : allowedProjects(layout, chain);
  if (allowed && !allowed.includes(project.project)) {
    const who =
      allowed.length > 0 ? `only ${quoteList(allowed, 'and')} may` : 'its variants allow no project';
    return `${project.project} is not allowed to run the job "${name}": ${who}. A config project can list it for others.`;
  }

  const spec = layout.pipelines.get(pipeline)?.definition.spec;
  const isPostReview =
    playbooks.leaksSecret ||
    chain.some((variant) => variant.definition.attributes['post-review'] ?? holdsUntrustedSecret(variant));
  if (isPostReview && !spec?.postReview) {
    const cause = `The job "${name}" is post-review, or has a secret that an unreviewed change could read.`;
    return `${cause} List it in a pipeline with "post-review: true", which "${pipeline}" lacks.`;
  }

  if (externalOf(chain))
    return spec && !mayRunExternalJobs(spec) ? externalJobRefused(name, pipeline) : undefined;

  if (playbooks.run.length === 0 && !gearmanJobOf(layout, chain))
    return `The job "${name}" has nothing to run. Give it or a parent a "script" or a "run".`;
  return undefined;
}

/** Returns the projects, without hostnames, that every restricting variant allows, or undefined if none restricts. */
function allowedProjects({ tenant }: Layout, chain: Chain): string[] | undefined {
  const [first, ...others] = chain.flatMap((variant) => {
    const written = variant.definition.attributes['allowed-projects'] ?? [];
    const names = written.map((name) => tenant.projects.named(name)?.project ?? name);

    // A job with an untrusted secret is limited to its own project, or others could use it through a Depends-On.
    const own = holdsUntrustedSecret(variant) ? [[variant.origin.project.project]] : [];
    return names.length > 0 ? [names, ...own] : own;
  });
  return first?.filter((name) => others.every((names) => names.includes(name)));
}
