import { labelOf } from '../../../model/speculation.ts';
import type { BuildContext } from '../../../model/work/executor.ts';
import type { WorkerReport } from './worker-report.ts';

/** The HTML that a worker shows beside a build. `all` are the builds of its buildset that have started. */
export function descriptionOf(
  { subject, pipeline, event }: BuildContext,
  all: readonly WorkerReport[],
  statusUrl: string,
): string {
  const builds = all.map(
    ({ name, number, url, result = 'running' }) =>
      `<li>${link(`${name} #${number ?? ''}`, url)}: ${escape(result.slice(0, 200))}</li>`,
  );

  return [
    `<p>${link(labelOf(subject), subject.kind === 'change' ? subject.change.url : undefined)}`,
    `in ${link(pipeline, statusUrl)}, event ${escape(event)}</p>`,
    `<ul>${builds.join('')}</ul>`,
  ].join('\n');
}

function link(text: string, url: string | undefined): string {
  return url === undefined ? escape(text) : `<a href="${escape(url)}">${escape(text)}</a>`;
}

function escape(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}
