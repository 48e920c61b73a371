/** Decides from a workflow's events whether its jobs test changes, and which changes. */
import type { Notes } from '../notes.ts';
import type { Filters, Workflow } from '../workflow/schema.ts';

const OF_CHANGES = ['pull_request', 'merge_group'];
const USUAL_TYPES = ['opened', 'synchronize', 'reopened', 'ready_for_review', 'checks_requested'];

export interface Trigger {
  /** The event that stands for a change. It is undefined if the workflow does not test changes. */
  readonly event: string | undefined;
  readonly files?: object;
  readonly branches?: object;
}

export function triggerOf({ on }: Workflow, notes: Notes): Trigger {
  const event = [...OF_CHANGES, 'push'].find((name) => testsChanges(name, on[name]));

  for (const [name, filters] of Object.entries(on)) {
    if (name === event || (event !== undefined && OF_CHANGES.includes(name) && testsChanges(name, filters)))
      continue;

    const isCovered = event !== undefined && name === 'push' && !filters.tags;
    const remedy = isCovered
      ? 'The gate tests each commit before it lands. To run again afterwards, list the jobs in a pipeline for that.'
      : 'List the jobs in a pipeline that has such a trigger.';
    notes.add(['on', name], `The event ${name} is left out. ${remedy}`);
  }

  const filters = event === undefined ? undefined : on[event];
  if (event === undefined || !filters) return { event };

  const at = ['on', event];
  if (filters.types?.some((type) => !USUAL_TYPES.includes(type)))
    notes.add(
      [...at, 'types'],
      'Jobs run for each new commit of a change. Other triggers belong to the pipeline.',
    );
  notes.addLeftovers(at, filters, ['branches', 'branches-ignore', 'paths', 'paths-ignore', 'types']);

  const patterns = (key: 'paths' | 'paths-ignore' | 'branches' | 'branches-ignore') => {
    const written = filters[key];
    if (!written?.some((pattern) => pattern.startsWith('!')))
      return written?.length ? written.map(regexOf) : undefined;

    notes.add(
      [...at, key],
      'A filter with ! is left out, so the jobs run for more changes. Write it as regexes.',
    );
    return undefined;
  };
  const [paths, ignoredPaths] = [patterns('paths'), patterns('paths-ignore')];
  const files = { ...(paths && { files: paths }), ...(ignoredPaths && { 'irrelevant-files': ignoredPaths }) };

  // For a push, the filter names the branch of the change and not its target.
  if (event === 'push') {
    if (filters['branches-ignore'] ?? filters.branches?.some((pattern) => pattern !== '**'))
      notes.add(
        at,
        'The filter of branches is left out, so the jobs run for a change from any branch. Check that they may.',
      );
    return { event, files };
  }

  const ignored = patterns('branches-ignore');
  return {
    event,
    files,
    branches: patterns('branches') ?? (ignored && { regex: ignored.join('|'), negate: true }),
  };
}

/** A workflow for pushes to named branches, or for closed pull requests, may well deploy. So it tests no change. */
function testsChanges(event: string, filters: Filters | undefined): boolean {
  if (!filters) return false;
  if (event !== 'push') return filters.types?.some((type) => USUAL_TYPES.includes(type)) ?? true;

  if (filters.branches) return filters.branches.some((pattern) => /^\*\*?$/.test(pattern));
  return filters['branches-ignore'] !== undefined || !(filters.tags ?? filters['tags-ignore']);
}

/** In GitHub's filters, `?`, `+` and `[]` mean what they do in a regex. */
function regexOf(pattern: string): string {
  const wildcards = new Map(Object.entries({ '**/': '(.*/)?', '**': '.*', '*': '[^/]*' }));
  const tokens = /\*\*\/?|\*|\\[^\w\s]|(?:\[[\w-]+\]|\w)[?+]?|[.^$|(){}[\]\\?+]/g;
  const source = pattern.replace(tokens, (token) => wildcards.get(token) ?? token.replace(/^\W$/, '\\$&'));
  return `^${source}$`;
}
