import { quoteList } from '../../../config/validate.ts';
import type { PreparedBuild } from '../workspace/prepare.ts';

/** Returns the lines with which a build's log says what it runs on. */
export function describeBuild({ job, projects, request }: PreparedBuild): string[] {
  const checkouts = projects.map(
    ({ folder, checkout, commit }) => `src/${folder} is at ${checkout}, ${commit}.`,
  );
  const nodes = (request.nodeset?.nodes ?? []).map(
    ({ name, label, provider, id }) => `${name} is the node ${id} of ${provider}, with the label ${label}.`,
  );
  if (!job.withheld) return [...checkouts, ...nodes];

  const withheld =
    `The job's run steps are trusted, so they take no ${quoteList(job.withheld, 'or')} from an untrusted project. ` +
    'Set that in the config project, or give the job a script of its own.';
  return [...checkouts, ...nodes, withheld];
}
