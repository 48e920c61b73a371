import type { VNode } from 'preact';

import { formatElapsed } from '../../../../model/values/duration.ts';
import { formatTime } from '../../../../model/values/time.ts';
import type { FlakyJson } from '../../../api/shapes/site.ts';
import { pollEvery, post, useApi } from '../lib/api.ts';
import { useTenant } from '../lib/tenant.ts';
import { Action, Field } from '../parts/dialog.tsx';
import { Await, Empty, Heading } from '../parts/page.tsx';
import { Table } from '../parts/table.tsx';
import { Ago, Chip } from '../parts/widgets.tsx';

const REFRESH_MS = 10_000;
const WEEK_MS = 7 * 86_400_000;

const KEEPS_VOTE =
  'Where another job depends on one in quarantine, that one keeps its vote, and its failure stops the change.';

export function FlakyPage(): VNode {
  const loaded = useApi<FlakyJson>(useTenant().api('flaky'), pollEvery(REFRESH_MS));

  return (
    <>
      <Heading title="Flaky jobs" />
      <Await loaded={loaded}>
        {({ jobs, quarantines }) => (
          <>
            <Ranking jobs={jobs} onChange={loaded.reload} />
            {quarantines.length > 0 && <Quarantines quarantines={quarantines} onChange={loaded.reload} />}
          </>
        )}
      </Await>
    </>
  );
}

function Ranking({ jobs, onChange }: Pick<FlakyJson, 'jobs'> & { onChange: () => void }): VNode {
  const { api, page, may } = useTenant();
  if (jobs.length === 0) {
    return (
      <Empty title="No flaky jobs">
        A job with retry-on-failure or reuse is listed here once it has both failed and passed on the same
        inputs.
      </Empty>
    );
  }

  const quarantine = ({ job, project }: FlakyJson['jobs'][number]) => (
    <Action
      title={`Quarantine ${job} of ${project}?`}
      verb="Quarantine"
      act={(fields) => post(api('quarantine'), { job, project, ...fields }).then(onChange)}
    >
      <p>It goes on running, and has no vote in tests that start from now on. {KEEPS_VOTE}</p>
      <Field label="Until" name="until" initial={new Date(Date.now() + WEEK_MS).toISOString().slice(0, 10)} />
      <Field label="Reason" name="reason" />
    </Action>
  );

  return (
    <Table
      label="Flaky jobs"
      rows={jobs}
      columns={{
        Job: ({ job }) => <a href={page('job', job)}>{job}</a>,
        Project: ({ project }) => project,
        'Machine time lost': ({ machine_seconds: seconds }) => formatElapsed(1000 * seconds),
        Failures: ({ failures }) => failures,
        Latest: ({ last_build: build, last_time: ms }) =>
          build ? (
            <a href={page('build', build)}>
              <Ago ms={ms} />
            </a>
          ) : (
            <Ago ms={ms} />
          ),
        Quarantine: (row) =>
          row.quarantined ? (
            <Chip text="in quarantine" tone="warn" />
          ) : (
            may('set-tenant-state') && quarantine(row)
          ),
      }}
    />
  );
}

function Quarantines({
  quarantines,
  onChange,
}: Pick<FlakyJson, 'quarantines'> & { onChange: () => void }): VNode {
  const { api, may } = useTenant();

  return (
    <>
      <h2>In quarantine</h2>
      <p class="soft">These jobs run, and have no vote. {KEEPS_VOTE}</p>
      <Table
        label="Quarantines"
        rows={quarantines}
        columns={{
          Job: ({ job }) => job,
          Project: ({ project }) => project ?? 'all',
          Until: ({ until }) => formatTime(until),
          Reason: ({ reason }) => reason,
          Release: ({ job, project }) =>
            may('set-tenant-state') && (
              <Action
                title={`Give ${job} its vote back?`}
                verb="Release"
                act={() => post(api('unquarantine'), { job, project: project ?? undefined }).then(onChange)}
              />
            ),
        }}
      />
    </>
  );
}
