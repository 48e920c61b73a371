/** What the contexts `github` and `runner` hold in a build of Sluice. */
import { variable } from './text.ts';

export interface Occasion {
  /** The event that a job is translated for. It is undefined if the job is not for changes. */
  readonly event: string | undefined;
  readonly workflow: string;
  readonly job: string;
}

/** Returns the values by their paths. A path that is missing has no counterpart. */
export function runnerValues({ event, workflow, job }: Occasion): Map<string, unknown> {
  return new Map<string, unknown>([
    ['github.workspace', variable('GITHUB_WORKSPACE')],
    ['github.sha', variable('ZUUL_COMMIT')],
    ['github.repository', variable('ZUUL_PROJECT')],
    ['github.repository_owner', variable('ZUUL_PROJECT%%/*')],
    ['github.event.repository.name', variable('ZUUL_PROJECT##*/')],
    ['github.run_id', variable('ZUUL_UUID')],
    ['github.workflow', workflow],
    ['github.job', job],
    ['runner.os', 'Linux'],
    ['runner.temp', variable('TMPDIR:-/tmp')],
    ['runner.debug', ''],
    ...(event === undefined ? OF_REF : ofChange(event)),
  ]);
}

const OF_REF: [string, unknown][] = [
  ['github.ref', variable('ZUUL_REF')],
  ['github.ref_name', variable('ZUUL_REF#refs/*/')],
];

function ofChange(event: string): [string, unknown][] {
  const [change, branch] = [variable('ZUUL_CHANGE'), variable('ZUUL_BRANCH')];
  return [
    ['github.event_name', event],
    ['github.ref', `refs/pull/${change}/merge`],
    ['github.ref_name', `${change}/merge`],
    ['github.ref_type', 'branch'],
    ['github.base_ref', branch],
    ['github.event.number', change],
    ['github.event.pull_request.number', change],
    ['github.event.pull_request.base.ref', branch],
    ['github.event.pull_request.base.sha', `origin/${branch}`],
    ['github.event.pull_request.head.sha', variable('ZUUL_COMMIT')],
  ];
}

/** Returns the runner's variable for a path, such as GITHUB_SHA for `github.sha`. */
export function runnerVariableOf(path: string): string {
  return path.replace('.', '_').toUpperCase();
}

export function remedyFor(path: string): string {
  if (path === 'github.token') return 'Jobs get no token of GitHub. Give this job a secret that holds one.';
  if (path.startsWith('vars.')) return 'Write its value in "env".';
  if (path.startsWith('needs.')) return 'Hand the value on in a file, with "outputs".';
  if (path.startsWith('steps.')) return 'Work the value out in the script.';
  if (path.startsWith('github.')) return 'Read what you need from the file $SLUICE_VARS.';
  return 'Write a fixed value.';
}
