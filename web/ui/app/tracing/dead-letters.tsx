import type { VNode } from 'preact';

import type { DeadLetterJson } from '../../../api/shapes/tracing.ts';
import { nameOfActor } from '../../../tracing/names.ts';
import { pollEvery, post, useApi } from '../lib/api.ts';
import { queryOf } from '../lib/location.ts';
import { useTenant } from '../lib/tenant.ts';
import { Action } from '../parts/dialog.tsx';
import { Await, Empty } from '../parts/page.tsx';
import { Ago } from '../parts/widgets.tsx';
import { Body } from './message.tsx';
import { TracingHeading } from './tabs.tsx';

const REFRESH_MS = 2000;

export function DeadLettersPage(): VNode {
  const loaded = useApi<DeadLetterJson[]>(useTenant().api('dead-letters'), pollEvery(REFRESH_MS));

  return (
    <>
      <TracingHeading current="dead-letters" />
      <Await loaded={loaded}>
        {(letters) =>
          letters.length === 0 ? (
            <Empty title="No dead letters">
              A message on which an actor throws changes nothing, and is kept here.
            </Empty>
          ) : (
            letters.map((letter) => <Letter key={letter.id} letter={letter} onRetried={loaded.reload} />)
          )
        }
      </Await>
    </>
  );
}

function Letter({ letter, onRetried }: { letter: DeadLetterJson; onRetried: () => void }): VNode {
  const { api, page } = useTenant();
  const { id, type, to, error, time, event, body } = letter;
  const retry = () => post(api(`dead-letters/${encodeURIComponent(id)}/retry`)).then(onRetried);

  return (
    <div class="card failure bad">
      <div class="section-head">
        <h2>
          {type}{' '}
          <span class="soft">
            to {nameOfActor(to)}, <Ago ms={time} />
          </span>
        </h2>
        <span class="buttons">
          {event && <a href={page('trace') + queryOf({ event, message: id })}>Trace</a>}
          {!letter.may_retry && <span class="soft">Its actor has ended</span>}
          {letter.may_retry && (
            <Action needs="admin" title={`Deliver this ${type} again?`} verb="Retry" act={retry}>
              <p>It comes after all that has happened since. If the actor throws again, it is back here.</p>
            </Action>
          )}
        </span>
      </div>
      <p class="prose">{error}</p>
      <details>
        <summary>Body</summary>
        <Body body={body} />
      </details>
    </div>
  );
}
