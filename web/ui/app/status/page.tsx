import type { VNode } from 'preact';

import { describeWait, pluralize } from '../../../wording.ts';
import { navigate, useParam, withParams } from '../lib/location.ts';
import { useTenant } from '../lib/tenant.ts';
import { Empty, ErrorNotice, Heading, Loading, Notice } from '../parts/page.tsx';
import { Search } from '../parts/widgets.tsx';
import { useStatus, type LiveTenant } from './live.ts';
import { PipelineColumn } from './pipeline.tsx';

/** The page also answers at Zuul's paths `status/change/ID` and `status/pipeline/NAME`. */
export function StatusPage({ name }: { name: string }): VNode {
  const [, kind, named = ''] = /^(change|pipeline)\/(.*)$/.exec(name) ?? [];
  const search = useParam('q') || (kind === 'change' ? named : '');
  const only = useParam('pipeline') || (kind === 'pipeline' ? named : '');
  const { status, error } = useStatus();
  const pipelines = status?.pipelines.filter((pipeline) => !only || pipeline.name === only) ?? [];

  return (
    <>
      <Heading title="Status">
        <Search label="Filter by change, project, queue or job" />
        <select
          aria-label="Pipeline"
          value={only}
          onChange={({ currentTarget }) => navigate(withParams({ pipeline: currentTarget.value }))}
        >
          <option value="">All pipelines</option>
          {status?.pipelines.map((pipeline) => (
            <option key={pipeline.name}>{pipeline.name}</option>
          ))}
        </select>
      </Heading>

      {error?.isTransient ? (
        <Notice tone="warn">
          <strong>Disconnected.</strong> {error.status > 0 && error.message}{' '}
          {status && 'This is the last that was heard.'} Trying again…
        </Notice>
      ) : (
        error && <ErrorNotice error={error} />
      )}
      {status ? <Notices status={status} /> : !error && <Loading />}

      <div class={`pipelines ${error ? 'stale' : ''}`}>
        {pipelines.map((pipeline) => (
          <PipelineColumn key={pipeline.name} pipeline={pipeline} search={search} />
        ))}
      </div>
    </>
  );
}

function Notices({ status }: { status: LiveTenant }): VNode {
  const { ready, loadError, errors, warnings, troubles, waits, pipelines } = status;
  const { page } = useTenant();
  const problems = [
    errors > 0 && pluralize(errors, 'error'),
    warnings > 0 && pluralize(warnings, 'warning'),
  ].filter(Boolean);

  return (
    <>
      {loadError !== undefined && <Notice tone="bad">The configuration cannot be read. {loadError}</Notice>}
      {!ready && loadError === undefined && <Notice tone="idle">Reading the configuration…</Notice>}
      {troubles.map(({ connection, cause }) => (
        <Notice key={connection} tone="warn">
          Work at {connection} is held up. {cause}
        </Notice>
      ))}
      <Waits waits={waits} />
      {errors > 0 && (
        <Notice tone="warn">
          The configuration has <a href={page('config-errors')}>{problems.join(' and ')}</a>.
        </Notice>
      )}
      {ready && pipelines.length === 0 && (
        <Empty title="No pipelines yet">Define one in a config project, and it appears here.</Empty>
      )}
    </>
  );
}

/** Further waits are folded away, so that an outage does not push the queues off the screen. */
const WAITS_SHOWN = 3;

function Waits({ waits }: Pick<LiveTenant, 'waits'>): VNode {
  const notices = waits.map((wait) => (
    <Notice key={describeWait(wait)} tone={wait.state === 'waiting' ? 'warn' : 'bad'}>
      {describeWait(wait)}
    </Notice>
  ));

  return (
    <>
      {notices.slice(0, WAITS_SHOWN)}
      {notices.length > WAITS_SHOWN && (
        <details>
          <summary>{notices.length - WAITS_SHOWN} more held up</summary>
          {notices.slice(WAITS_SHOWN)}
        </details>
      )}
    </>
  );
}
