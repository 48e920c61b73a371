import { describeWithheld } from '../../../config/freeze/setup/job.ts';
import type { PreparedBuild } from '../workspace/prepare.ts';

/** Returns the lines with which a build's log says what it runs on. */
export function describeBuild({ job, projects, contents, request }: PreparedBuild): string[] {
  const checkouts = projects.map(
    ({ folder, checkout, commit }) => `src/${folder} is at ${checkout}, ${commit}.`,
  );
  const nodes = (request.nodeset?.nodes ?? []).map(
    ({ name, label, provider, id }) => `${name} is the node ${id} of ${provider}, with the label ${label}.`,
  );
  return [
    ...checkouts,
    ...contents.notes,
    ...nodes,
    ...(job.withheld ? [describeWithheld(job.withheld)] : []),
  ];
}
