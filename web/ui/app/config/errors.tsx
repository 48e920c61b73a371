import type { VNode } from 'preact';

import type { ConfigErrorJson } from '../../../api/shapes/status.ts';
import { useApi } from '../lib/api.ts';
import { useParam } from '../lib/location.ts';
import { useTenant } from '../lib/tenant.ts';
import { Await, Empty, Heading } from '../parts/page.tsx';
import { Table } from '../parts/table.tsx';
import { Chip, matchesSearch, Search } from '../parts/widgets.tsx';

const REFRESH_MS = 5000;

export function ConfigErrorsPage(): VNode {
  const loaded = useApi<ConfigErrorJson[]>(useTenant().api('config-errors?limit=2000'), () => REFRESH_MS);
  const search = useParam('q');

  return (
    <>
      <Heading title="Config errors">
        <Search label="Filter by project, file or text" />
      </Heading>
      <Await loaded={loaded}>
        {(all) => {
          const problems = all.filter((problem) =>
            matchesSearch(search, [problem.severity, locationOf(problem), problem.error]),
          );
          if (problems.length === 0)
            return (
              <Empty
                title={all.length > 0 ? 'None matches' : 'The configuration has no errors or warnings'}
              />
            );

          return (
            <Table
              label="Errors and warnings"
              rows={problems}
              columns={{
                Severity: ({ severity }) => (
                  <Chip text={severity} tone={severity === 'error' ? 'bad' : 'warn'} />
                ),
                Place: locationOf,
                Problem: ({ error }) => <span class="prose">{error}</span>,
              }}
            />
          );
        }}
      </Await>
    </>
  );
}

function locationOf({ source_context: { project, branch, path }, line }: ConfigErrorJson): string {
  return [project, branch, [path, line].filter(Boolean).join(':')].filter(Boolean).join(' · ');
}
