import type { VNode } from 'preact';

import { formatElapsed } from '../../../../model/values/duration.ts';
import { formatTime } from '../../../../model/values/time.ts';
import type { FlakyJson } from '../../../api/shapes/site.ts';
import { pollEvery, post, useApi } from '../lib/api.ts';
import { useTenant } from '../lib/tenant.ts';
import { Action, Field } from '../parts/dialog.tsx';
import { Await, Empty, Heading } from '../parts/page.tsx';
import { Table, type Columns } from '../parts/table.tsx';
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
        {(report) => (
          <>
            <Ranking {...report} onChange={loaded.reload} />
            {report.quarantines.length > 0 && <Quarantines {...report} onChange={loaded.reload} />}
          </>
        )}
      </Await>
    </>
  );
}

type PartProps = FlakyJson & { readonly onChange: () => void };
type FlakyJob = FlakyJson['jobs'][number];

function keyOfJob({ job, project }: { job: string; project: string | null }): string {
  return JSON.stringify([job, project]);
}

function Ranking({ jobs, onChange }: PartProps): VNode {
  const { api, page } = useTenant();

  const quarantine = ({ job, project }: FlakyJob) => (
    <Action
      needs="set-tenant-state"
      title={`Quarantine ${job} of ${project}?`}
      verb="Quarantine"
      act={(fields) => post(api('quarantine'), { job, project, ...fields }).then(onChange)}
    >
      <p>It goes on running, and has no vote in tests that start from now on. {KEEPS_VOTE}</p>
      <Field label="Until" name="until" initial={new Date(Date.now() + WEEK_MS).toISOString().slice(0, 10)} />
      <Field label="Reason" name="reason" />
    </Action>
  );

  const columns: Columns<FlakyJob> = {
    Job: ({ job }) => <a href={page('job', job)}>{job}</a>,
    Project: ({ project }) => project,
    'Machine time lost': ({ machine_seconds: seconds }) => formatElapsed(1000 * seconds),
    Failures: ({ failures }) => failures,
    Latest({ last_build: build, last_time: ms }) {
      const ago = <Ago ms={ms} />;
      return build ? <a href={page('build', build)}>{ago}</a> : ago;
    },
    Quarantine: (row) => (row.quarantined ? <Chip text="in quarantine" tone="warn" /> : quarantine(row)),
  };

  return (
    <Table label="Flaky jobs" keyOf={keyOfJob} rows={jobs} columns={columns}>
      <Empty title="No flaky jobs">
        A job with retry-on-failure or reuse is listed here once it has both failed and passed on the same
        inputs.
      </Empty>
    </Table>
  );
}

function Quarantines({ quarantines, onChange }: PartProps): VNode {
  const { api } = useTenant();

  const columns: Columns<FlakyJson['quarantines'][number]> = {
    Job: ({ job }) => job,
    Project: ({ project }) => project ?? 'all',
    Until: ({ until }) => formatTime(until),
    Reason: ({ reason }) => reason,
    Release({ job, project }) {
      const act = () => post(api('unquarantine'), { job, project: project ?? undefined }).then(onChange);
      return (
        <Action needs="set-tenant-state" title={`Give ${job} its vote back?`} verb="Release" act={act} />
      );
    },
  };

  return (
    <>
      <h2>In quarantine</h2>
      <p class="soft">These jobs run, and have no vote. {KEEPS_VOTE}</p>
      <Table label="Quarantines" keyOf={keyOfJob} rows={quarantines} columns={columns} />
    </>
  );
}
