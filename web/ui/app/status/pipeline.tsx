import type { VNode } from 'preact';
import { useState } from 'preact/hooks';

import type { RefRecord } from '../../../../model/builds/history.ts';
import type { LiveItem } from '../../../live-rows.ts';
import { RESULT_WORDS } from '../../../wording.ts';
import { queryOf } from '../lib/location.ts';
import { useTenant } from '../lib/tenant.ts';
import { Notice } from '../parts/page.tsx';
import { ShowMore } from '../parts/table.tsx';
import { Ago, Chip, matchesSearch } from '../parts/widgets.tsx';
import { PipelineActions } from './actions.tsx';
import { Freezes } from './freezes.tsx';
import type { LivePipeline } from './live.ts';
import { Queue } from './queue.tsx';

const QUEUES_AT_A_TIME = 25;

export function PipelineColumn({ pipeline, search }: { pipeline: LivePipeline; search: string }): VNode {
  const { name, description, paused, disabled } = pipeline;
  const [shown, setShown] = useState(QUEUES_AT_A_TIME);

  const count = pipeline.queues.reduce((sum, { items }) => sum + items.length, 0);
  const isWanted = (item: LiveItem, queue: string) =>
    !search || matchesSearch(search, [queue, ...textsOf(item.refs), ...item.jobs.map((job) => job.name)]);
  const queues = pipeline.queues.filter((queue) => queue.items.some((item) => isWanted(item, queue.name)));

  return (
    <section class="pipeline" aria-label={`Pipeline ${name}`}>
      <div class="pipeline-head">
        <h2>{name}</h2>
        <span class="count">{count}</span>
        <PipelineActions pipeline={pipeline} />
      </div>
      {description && (
        <p class="description" title={description}>
          {description}
        </p>
      )}
      {paused && <Notice tone="warn">Paused. No test starts and nothing merges.</Notice>}
      {disabled && <Notice tone="bad">Disabled after too many failures in a row.</Notice>}
      <Freezes pipeline={pipeline} />

      {queues.slice(0, shown).map((queue) => (
        <Queue
          key={pipeline.manager === 'independent' ? queue.items[0]?.id : queue.name}
          pipeline={pipeline}
          queue={queue}
          isWanted={(item) => isWanted(item, queue.name)}
        />
      ))}
      <ShowMore hidden={queues.length - shown} onClick={() => setShown(shown + QUEUES_AT_A_TIME)} />
      {queues.length === 0 && (
        <p class="nothing">{count > 0 ? 'Nothing here matches.' : 'Nothing is queued.'}</p>
      )}

      <Recent pipeline={pipeline} search={search} />
    </section>
  );
}

function Recent({ pipeline, search }: { pipeline: LivePipeline; search: string }): VNode {
  const { page } = useTenant();
  const recent = pipeline.recent.filter(({ refs }) => matchesSearch(search, textsOf(refs)));
  const keptOut = pipeline.keptOut.filter(({ ref }) => matchesSearch(search, textsOf([ref])));
  const linkTo = (buildset: string | undefined, event: string) =>
    buildset ? page('buildset', buildset) : page('buildsets') + queryOf({ event_id: event });

  return (
    <>
      {recent.length > 0 && <h3 class="minor">Lately</h3>}
      <ul class="recent">
        {recent.map(({ id, refs: [ref], result, reason, buildset, event, finishedAtMs }) => (
          <li key={id}>
            <a href={linkTo(buildset, event)} title={ref?.label}>
              {ref?.title ?? ref?.label}
            </a>
            <Chip {...RESULT_WORDS[result]} />
            <Ago ms={finishedAtMs} />
            {reason && <p title={reason}>{reason.split('\n', 1)[0]}</p>}
          </li>
        ))}
      </ul>

      {keptOut.length > 0 && <h3 class="minor">Kept out</h3>}
      <ul class="recent">
        {keptOut.map(({ event, ref, atMs, reason }) => (
          <li key={event}>
            <a href={page('trace') + queryOf({ event })}>{ref.label}</a>
            <Ago ms={atMs} />
            <p title={reason}>{reason}</p>
          </li>
        ))}
      </ul>
    </>
  );
}

function textsOf(refs: readonly RefRecord[]): (string | undefined)[] {
  const idOf = ({ change, patchset }: RefRecord) => `${change ?? ''},${patchset ?? ''}`;
  return refs.flatMap((ref) => [ref.label, ref.title, ref.author, ref.branch, idOf(ref)]);
}
