/** Chooses the combinations of a job that Sluice can run, and what they run in. */
import type { Wishes } from '../actions/action.ts';
import type { Scope } from '../expressions/scope.ts';
import { asSetting } from '../expressions/text.ts';
import type { Row } from '../matrix/expand.ts';
import type { Notes } from '../notes.ts';
import { APT, SUDO } from '../script/functions.ts';
import type { Job } from '../workflow/schema.ts';

/** This is Ubuntu with compilers and git, for a job that needs to be root and names no language. */
const GENERAL_IMAGE = 'buildpack-deps:noble';

const OTHER_SYSTEM = /windows|macos/i;
const STANDARD = /^ubuntu-(latest|slim|[\d.]+)$/i;

/** Returns the combinations that are for Linux. If there is none, it returns all, and the job fails. */
export function onLinux({ 'runs-on': written = [] }: Job, scope: Scope, notes: Notes): readonly Row[] {
  const labels = Array.isArray(written) ? written : [written.group ?? [], written.labels ?? []].flat();
  const runnerIn = (row: Row) =>
    notes.prefer(['runs-on'], () => labels.map((label) => scope.fixedIn(row, label)).join(', ')) ?? '';

  const runners = [...new Set(scope.rows.map(runnerIn))];
  const others = runners.filter((runner) => OTHER_SYSTEM.test(runner)).join(' and ');
  const special = runners.filter((runner) => runner && !OTHER_SYSTEM.test(runner) && !STANDARD.test(runner));
  const rows = scope.rows.filter((row) => !OTHER_SYSTEM.test(runnerIn(row)));

  if (others) {
    const remedy =
      'Sluice runs scripts on Linux. Keep those on GitHub, and gate on them with an "external" job.';
    notes.add(['runs-on'], `Nothing is tested on ${others}. ${remedy}`, rows.length === 0);
  }
  if (special.length > 0)
    notes.add(
      ['runs-on'],
      `The job runs on any executor, not on ${special.join(' or ')}. Give it a "nodeset" for that.`,
    );
  if (runners.filter((runner) => STANDARD.test(runner)).length > 1)
    notes.add(['runs-on'], 'The versions of Ubuntu are not told apart. Choose a "container" for each.');
  return rows.length > 0 ? rows : scope.rows;
}

/** Returns the job's image, and adds to the preamble what GitHub's runners have and that image lacks. */
export function containerOf(
  commands: string,
  scope: Scope,
  wishes: Wishes,
  notes: Notes,
): string | undefined {
  const { toolchains, fallback, preamble } = wishes;
  const [usesSudo, usesApt] = [/\bsudo\s/.test(commands), /\bapt(-get)?\s/.test(commands)];

  if (toolchains.size === 0 && !fallback && !usesSudo && !usesApt) {
    const cause = "The job has the executor's programs, not those of GitHub's runners.";
    if (commands !== '') notes.add(['runs-on'], `${cause} If it needs others, give it a "container".`);
    return undefined;
  }

  const languages = new Set([...toolchains.values()].map(({ language }) => language));
  if (usesSudo) preamble.add(SUDO);
  if (usesApt && !languages.has('')) preamble.add(APT);

  const imageIn = (row: Row) => (toolchains.get(row) ?? fallback)?.image ?? GENERAL_IMAGE;
  const [name, ...others] = new Set(scope.rows.map((row) => imageIn(row).replace(/:[^:]*$/, ':')));
  const shared = others.length === 0 && name?.endsWith(':') ? name : '';
  return asSetting(
    shared + scope.merge(shared ? 'tag' : 'image', (row) => imageIn(row).slice(shared.length)),
  );
}
