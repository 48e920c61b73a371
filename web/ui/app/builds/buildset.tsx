import type { VNode } from 'preact';

import { formatElapsed } from '../../../../model/values/duration.ts';
import type { BuildsetJson } from '../../../api/shapes/history.ts';
import { useApi } from '../lib/api.ts';
import { useNow } from '../lib/clock.ts';
import { queryOf, safeUrl } from '../lib/location.ts';
import { useTenant } from '../lib/tenant.ts';
import { JobGraph } from '../parts/graph.tsx';
import { Await, Code, Empty, Facts, Heading } from '../parts/page.tsx';
import { Ago, Chip, wordsOfResult } from '../parts/widgets.tsx';
import { EnqueueAgain } from './actions.tsx';
import { RefText } from './lists.tsx';

const REFRESH_MS = 1500;

export function BuildsetPage({ name: uuid }: { name: string }): VNode {
  const loaded = useApi<BuildsetJson>(useTenant().api(`buildset/${encodeURIComponent(uuid)}`), (data) =>
    data?.result ? undefined : REFRESH_MS,
  );
  const { data } = loaded;
  const ref = data?.refs[0];

  return (
    <>
      <Heading title={ref?.subject ?? ref?.label ?? 'Buildset'}>
        {data && <Chip {...wordsOfResult(data)} />}
        <span class="buttons">
          {ref && data.result && !data.merged && <EnqueueAgain pipeline={data.pipeline} of={ref} />}
        </span>
      </Heading>
      <Await loaded={loaded}>{(buildset) => <Buildset buildset={buildset} />}</Await>
    </>
  );
}

function Buildset({ buildset }: { buildset: BuildsetJson }): VNode {
  const { page } = useTenant();
  const { refs, builds = [], message, start_ms: startMs, end_ms: endMs } = buildset;
  const jobs = builds
    .filter((build) => build.final)
    .map((build) => ({
      name: build.job_name,
      dependencies: build.dependencies,
      href: page('build', build.uuid),
      words: wordsOfResult(build),
    }));

  const facts = {
    Change: refs.map((ref) => <RefText key={ref.label} of={ref} href={safeUrl(ref.ref_url)} />),
    Branch: refs[0]?.branch,
    Pipeline: buildset.pipeline,
    Started: <Ago ms={startMs} />,
    Took: endMs !== null && formatElapsed(endMs - startMs),
    More: <a href={page('trace') + queryOf({ event: buildset.event_id })}>Trace</a>,
  };

  return (
    <>
      <div class="card">
        <Facts of={facts} />
      </div>
      {message && <Code>{message}</Code>}

      <h2>Timeline</h2>
      {builds.length > 0 ? <Timeline buildset={buildset} /> : <Empty title="No job has run" />}
      {jobs.length > 0 && <h2>Job graph</h2>}
      {jobs.length > 0 && <JobGraph jobs={jobs} />}
    </>
  );
}

function Timeline({ buildset }: { buildset: BuildsetJson }): VNode {
  const { builds = [], start_ms: startMs, end_ms: endMs } = buildset;
  const { page } = useTenant();
  const nowMs = useNow();
  const spanMs = Math.max(1, ...builds.map((build) => (build.end_ms ?? endMs ?? nowMs) - startMs));
  const percent = (ms: number) => `${(100 * Math.max(0, ms)) / spanMs}%`;

  return (
    <ol class="card timeline">
      {builds.map((build) => {
        const words = wordsOfResult(build);
        const tookMs = build.start_ms === null ? undefined : (build.end_ms ?? nowMs) - build.start_ms;
        const left = percent((build.start_ms ?? 0) - startMs);

        return (
          <li key={build.uuid}>
            <a href={page('build', build.uuid)} data-stop>
              {build.job_name}
            </a>
            <span class="track">
              {tookMs !== undefined && <span class={words.tone} style={{ left, width: percent(tookMs) }} />}
            </span>
            <span class="timing">{tookMs !== undefined && formatElapsed(tookMs)}</span>
            <Chip {...words} />
          </li>
        );
      })}
    </ol>
  );
}
