import type { ComponentChildren, VNode } from 'preact';

import { formatElapsed } from '../../../../model/values/duration.ts';
import type { BuildJson, BuildsetJson, PastRefJson } from '../../../api/shapes/history.ts';
import { pollEvery, useApi } from '../lib/api.ts';
import { fieldsOf, submitTo, type FormFields } from '../lib/form.ts';
import { navigate, queryOf, useAddress, withParams } from '../lib/location.ts';
import { useTenant } from '../lib/tenant.ts';
import { Await, Empty, Heading } from '../parts/page.tsx';
import { Table, type Columns } from '../parts/table.tsx';
import { Ago, Chip, wordsOfResult } from '../parts/widgets.tsx';

const PAGE_SIZE = 50;
const REFRESH_MS = 5000;

const FILTERS = { project: 'Project', branch: 'Branch', pipeline: 'Pipeline', change: 'Change number' };
const BUILD_RESULTS = [
  'SUCCESS',
  'FAILURE',
  'POST_FAILURE',
  'TIMED_OUT',
  'RETRY',
  'RETRY_LIMIT',
  'NODE_FAILURE',
  'DISK_FULL',
  'UNSTABLE',
  'NOT_REGISTERED',
  'ERROR',
  'CANCELED',
  'SKIPPED',
];
const BUILDSET_RESULTS = [
  'SUCCESS',
  'FAILURE',
  'MERGE_CONFLICT',
  'MERGE_FAILURE',
  'CONFIG_ERROR',
  'ERROR',
  'DEQUEUED',
];

export function BuildsPage(): VNode {
  return (
    <List<BuildJson> title="Builds" filters={{ job_name: 'Job', ...FILTERS }} results={BUILD_RESULTS}>
      {(builds) => <BuildTable builds={builds} />}
    </List>
  );
}

export function BuildTable({ builds }: { builds: readonly BuildJson[] }): VNode {
  const { page } = useTenant();
  const columns: Columns<BuildJson> = {
    Job: (build) => <a href={page('build', build.uuid)}>{build.job_name}</a>,
    Result: (build) => <Chip {...wordsOfResult(build)} />,
    Change: ({ ref }) => <RefText of={ref} />,
    Branch: ({ ref }) => ref.branch,
    Pipeline: ({ pipeline }) => pipeline,
    Took: (build) => build.duration !== null && formatElapsed(1000 * build.duration),
    Started: ({ start_ms: ms }) => ms !== null && <Ago ms={ms} />,
  };
  return <Table label="Builds" keyOf={({ uuid }) => uuid} rows={builds} columns={columns} />;
}

export function BuildsetsPage(): VNode {
  const { page } = useTenant();
  const columns: Columns<BuildsetJson> = {
    Change: ({ uuid, refs }) =>
      refs.map((ref) => <RefText key={ref.label} of={ref} href={page('buildset', uuid)} />),
    Result: (buildset) => <Chip {...wordsOfResult(buildset)} />,
    Branch: ({ refs }) => refs[0]?.branch,
    Pipeline: ({ pipeline }) => pipeline,
    Took: ({ start_ms: start, end_ms: end }) => end !== null && formatElapsed(end - start),
    Started: ({ start_ms: ms }) => <Ago ms={ms} />,
  };

  return (
    <List<BuildsetJson> title="Buildsets" filters={FILTERS} results={BUILDSET_RESULTS}>
      {(buildsets) => (
        <Table label="Buildsets" keyOf={({ uuid }) => uuid} rows={buildsets} columns={columns} />
      )}
    </List>
  );
}

export function RefText({ of: { subject, label }, href }: { of: PastRefJson; href?: string }): VNode {
  return (
    <div class="pair">
      {href ? <a href={href}>{subject ?? label}</a> : <span>{subject ?? label}</span>}
      {subject !== null && <span class="soft">{label}</span>}
    </div>
  );
}

interface ListProps<Row> {
  readonly title: string;
  readonly filters: Record<string, string>;
  readonly results: readonly string[];
  readonly children: (rows: Row[]) => ComponentChildren;
}

/** A filtered list whose query string goes to the API as it is. It pages by id, so new rows do not shift the pages. */
function List<Row extends { _id: number }>({ title, filters, results, children }: ListProps<Row>): VNode {
  const { searchParams, search, pathname } = useAddress();
  const query = new URLSearchParams(searchParams);
  query.set('limit', String(PAGE_SIZE + 1));
  const path = useTenant().api(`${title.toLowerCase()}?${query.toString()}`);
  const loaded = useApi<Row[]>(path, pollEvery(REFRESH_MS));

  const apply = (fields: FormFields) => navigate(pathname + queryOf(fields));
  const valueOf = (name: string) => searchParams.get(name) ?? '';
  const hint = search
    ? 'None matches. In a name, a * stands for any text.'
    : 'They appear here as soon as they start.';

  return (
    <>
      <Heading title={title} />
      <form key={search} class="filters" onSubmit={submitTo(apply)}>
        {Object.entries(filters).map(([name, label]) => (
          <input key={name} name={name} aria-label={label} placeholder={label} defaultValue={valueOf(name)} />
        ))}
        <select
          name="result"
          aria-label="Result"
          value={valueOf('result')}
          onChange={({ currentTarget: { form } }) => form && apply(fieldsOf(form))}
        >
          <option value="">Any result</option>
          {results.map((result) => (
            <option key={result} value={result}>
              {wordsOfResult({ result }).text}
            </option>
          ))}
        </select>
        <button>Filter</button>
        {search && <a href={pathname}>Clear</a>}
      </form>

      <Await loaded={loaded}>
        {(rows) => (
          <>
            {rows.length > 0 ? (
              children(rows.slice(0, PAGE_SIZE))
            ) : (
              <Empty title={`No ${title.toLowerCase()}`}>{hint}</Empty>
            )}
            <p class="pager">
              {searchParams.has('idx_max') && <a href={withParams({ idx_max: '' })}>Newest</a>}
              {rows.length > PAGE_SIZE && <a href={withParams({ idx_max: rows[PAGE_SIZE]?._id })}>Older</a>}
            </p>
          </>
        )}
      </Await>
    </>
  );
}
