import type { VNode } from 'preact';
import { useState } from 'preact/hooks';

import type { ActorStateJson, CellJson } from '../../../api/shapes/tracing.ts';
import { nameOfActor, shortId } from '../../../tracing/names.ts';
import { pluralize } from '../../../wording.ts';
import { pollEvery, useApi } from '../lib/api.ts';
import { queryOf, replaceParams, useParam } from '../lib/location.ts';
import { useTenant } from '../lib/tenant.ts';
import { Await, Code, Empty } from '../parts/page.tsx';
import { ShowMore } from '../parts/table.tsx';
import { Chip } from '../parts/widgets.tsx';
import { PanelHead } from './message.tsx';
import { TracingHeading } from './tabs.tsx';

const REFRESH_MS = 2000;
const CHILDREN_AT_A_TIME = 25;

type Actor = CellJson['actors'][number];

export function ActorsPage(): VNode {
  const chosen = useParam('actor');

  return (
    <>
      <TracingHeading current="actors" />
      <Await loaded={useApi<CellJson[]>(useTenant().api('actors'), pollEvery(REFRESH_MS))}>
        {(cells) => (
          <div class={`split ${chosen ? 'open' : ''}`}>
            <div>
              {cells.length === 0 && <Empty title="No scheduler is running" />}
              {cells.map((cell) => (
                <Cell key={cell.cell} outline={cell} />
              ))}
            </div>
            {chosen && <State actor={chosen} />}
          </div>
        )}
      </Await>
    </>
  );
}

function Cell({ outline }: { outline: CellJson }): VNode {
  const { cell, node, mailbox, outbox, actor_count: count, actors } = outline;

  return (
    <div class="card cell">
      <div class="actor">
        <ActorButton address={cell} />
        {node === null ? (
          <Chip text="no owner answers" tone="bad" />
        ) : (
          <span class="soft">
            on {shortId(node)} · {pluralize(count, 'actor')} · mailbox {mailbox} · unsent {outbox}
          </span>
        )}
      </div>
      <Children parent={cell} actors={actors} />
    </div>
  );
}

function Children({ parent, actors }: { parent: string; actors: readonly Actor[] }): VNode | null {
  const [shown, setShown] = useState(CHILDREN_AT_A_TIME);
  const children = actors.filter((actor) => actor.parent === parent);
  if (children.length === 0) return null;

  return (
    <>
      <ul class="tree">
        {children.slice(0, shown).map(({ address, about, mailbox }) => (
          <li key={address}>
            <div class="actor">
              <ActorButton address={address} />
              <span>{about}</span>
              <span class="soft">{mailbox > 0 && `mailbox ${mailbox}`}</span>
            </div>
            <Children parent={address} actors={actors} />
          </li>
        ))}
      </ul>
      <ShowMore hidden={children.length - shown} onClick={() => setShown(shown + 4 * CHILDREN_AT_A_TIME)} />
    </>
  );
}

function ActorButton({ address }: { address: string }): VNode {
  const isChosen = useParam('actor') === address;
  const toggle = () => replaceParams({ actor: isChosen ? '' : address });
  return (
    <button class="link" data-stop title={address} aria-pressed={isChosen} onClick={toggle}>
      {nameOfActor(address)}
    </button>
  );
}

function State({ actor }: { actor: string }): VNode {
  const { api, page, may } = useTenant();
  const path = may('admin') ? api(`actors/state${queryOf({ actor })}`) : undefined;
  const loaded = useApi<ActorStateJson>(path, pollEvery(REFRESH_MS));

  return (
    <aside class="card" aria-label="State">
      <PanelHead title={nameOfActor(actor)} onClose={() => replaceParams({ actor: '' })} />
      <p class="links">
        <a href={page('trace') + queryOf({ actor })}>Latest messages</a>
        <a href={page('tail') + queryOf({ actor })}>Live tail</a>
      </p>
      {may('admin') ? (
        <Await loaded={loaded}>{(state) => <Tables state={state} />}</Await>
      ) : (
        <p class="soft">Its state is for admins.</p>
      )}
    </aside>
  );
}

function Tables({ state }: { state: ActorStateJson }): VNode {
  const tables = Object.entries(state);

  return (
    <>
      {tables.length === 0 && <p class="soft">It holds nothing, or has ended.</p>}
      {tables.map(([name, { size, rows }]) => {
        const isSlot = size === 1 && rows[0]?.[0] === '';
        const value = rows[0]?.[1];
        if (isSlot && typeof value !== 'object') {
          return (
            <div key={name} class="pair slot">
              {name} <code class="soft">{JSON.stringify(value)}</code>
            </div>
          );
        }

        return (
          <details key={name}>
            <summary>
              {name} {!isSlot && <span class="soft">{pluralize(size, 'row')}</span>}
            </summary>
            <Code>{JSON.stringify(isSlot ? value : Object.fromEntries(rows), undefined, 2)}</Code>
          </details>
        );
      })}
    </>
  );
}
