import type { VNode } from 'preact';

import { formatElapsed } from '../../../../model/values/duration.ts';
import type { BuildJson } from '../../../api/shapes/history.ts';
import { useApi } from '../lib/api.ts';
import { queryOf, safeUrl } from '../lib/location.ts';
import { useTenant } from '../lib/tenant.ts';
import { Await, Facts, Heading, Notice } from '../parts/page.tsx';
import { Ago, Chip, Since, wordsOfResult } from '../parts/widgets.tsx';
import { AddAutohold } from './actions.tsx';
import { FailedTasks } from './failed-tasks.tsx';
import { Files } from './files.tsx';
import { RefText } from './lists.tsx';
import { Log } from './log.tsx';

const REFRESH_MS = 1000;

/** The log is shown without waiting for the build's record, so that it can be read while the database is down. */
export function BuildPage({ name }: { name: string }): VNode {
  const uuid = encodeURIComponent(name.split('/')[0] ?? '');
  const loaded = useApi<BuildJson>(useTenant().api(`build/${uuid}`), (data) =>
    data?.result ? undefined : REFRESH_MS,
  );
  const { data: build, error } = loaded;

  const words = build && wordsOfResult(build);
  const hasFailed = words?.tone === 'bad' || words?.tone === 'warn';
  const hasLogs = build?.start_ms !== null && error?.status !== 401 && error?.status !== 403;

  return (
    <>
      <Heading title={build?.job_name ?? 'Build'}>
        {words && <Chip {...words} />}
        <span class="buttons">
          {build && <AddAutohold project={build.ref.project} job={build.job_name} />}
        </span>
      </Heading>
      {hasLogs && hasFailed && <FailedTasks uuid={uuid} />}
      <Await loaded={loaded}>{(found) => <Summary build={found} />}</Await>

      {hasLogs && <Log uuid={uuid} hasFailed={hasFailed} />}
      {hasLogs && build?.result && <Files uuid={uuid} />}
    </>
  );
}

function Summary({ build }: { build: BuildJson }): VNode {
  const { page } = useTenant();
  const { ref, start_ms: startMs } = build;
  const publishedLogUrl = build.log_url?.includes(`/build/${build.uuid}/logs/`)
    ? undefined
    : safeUrl(build.log_url);

  const facts = {
    Change: <RefText of={ref} href={safeUrl(ref.ref_url)} />,
    Branch: ref.branch,
    Pipeline: build.pipeline,
    Started: startMs !== null && <Ago ms={startMs} />,
    Took:
      build.duration === null
        ? startMs !== null && <Since ms={startMs} />
        : formatElapsed(1000 * build.duration),
    Nodeset: build.nodeset,
    Note: [!build.voting && 'Non-voting', build.held && 'Its nodes are held'].filter(Boolean).join('. '),
    Artifacts: build.artifacts.map(({ name, url }, index) => (
      <div key={index}>
        <a href={safeUrl(url)} rel="noreferrer">
          {typeof name === 'string' ? name : 'artifact'}
        </a>
      </div>
    )),
    More: (
      <span class="links">
        <a href={page('buildset', build.buildset.uuid)}>Buildset</a>
        <a href={page('builds') + queryOf({ job_name: build.job_name, project: ref.project })}>History</a>
        <a href={page('job', build.job_name)}>Job</a>
        <a href={page('trace') + queryOf({ event: build.event_id })}>Trace</a>
        {publishedLogUrl && <a href={publishedLogUrl}>Published logs</a>}
      </span>
    ),
  };

  return (
    <>
      {build.error_detail && (
        <Notice tone={build.result === 'SUCCESS' ? 'idle' : 'bad'}>{build.error_detail}</Notice>
      )}
      <div class="card">
        <Facts of={facts} />
      </div>
    </>
  );
}
