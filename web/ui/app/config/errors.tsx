import type { VNode } from 'preact';

import type { ConfigErrorJson } from '../../../api/shapes/status.ts';
import { useApi } from '../lib/api.ts';
import { useParam } from '../lib/location.ts';
import { useTenant } from '../lib/tenant.ts';
import { Empty, Heading } from '../parts/page.tsx';
import { LoadedTable, type Columns } from '../parts/table.tsx';
import { Chip, matchesSearch, Search } from '../parts/widgets.tsx';

const REFRESH_MS = 5000;

const COLUMNS: Columns<ConfigErrorJson> = {
  Severity: ({ severity }) => <Chip text={severity} tone={severity === 'error' ? 'bad' : 'warn'} />,
  Place: locationOf,
  Problem: ({ error }) => <span class="prose">{error}</span>,
};

export function ConfigErrorsPage(): VNode {
  const loaded = useApi<ConfigErrorJson[]>(useTenant().api('config-errors?limit=2000'), () => REFRESH_MS);
  const search = useParam('q');
  const filter = (problem: ConfigErrorJson) =>
    matchesSearch(search, [problem.severity, locationOf(problem), problem.error]);

  return (
    <>
      <Heading title="Config errors">
        <Search label="Filter by project, file or text" />
      </Heading>
      <LoadedTable
        label="Errors and warnings"
        keyOf={(problem) => `${locationOf(problem)} ${problem.error}`}
        loaded={loaded}
        filter={filter}
        columns={COLUMNS}
      >
        <Empty title={loaded.data?.length ? 'None matches' : 'The configuration has no errors or warnings'} />
      </LoadedTable>
    </>
  );
}

function locationOf({ source_context: { project, branch, path }, line }: ConfigErrorJson): string {
  return [project, branch, [path, line].filter(Boolean).join(':')].filter(Boolean).join(' · ');
}
