/** Draws a queue as a line of items, each tested on top of the one above. A failing item is set off to the side. */
import { Fragment, type VNode } from 'preact';
import { useState } from 'preact/hooks';

import type { LiveItem } from '../../../live-rows.ts';
import { PHASE_WORDS } from '../../../wording.ts';
import { ShowMore } from '../parts/table.tsx';
import { ItemCard } from './item.tsx';
import type { LivePipeline, LiveQueue } from './live.ts';

const ITEMS_AT_A_TIME = 25;

interface QueueProps {
  readonly pipeline: LivePipeline;
  readonly queue: LiveQueue;
  readonly isWanted: (item: LiveItem) => boolean;
}

export function Queue({ pipeline, queue, isWanted }: QueueProps): VNode {
  const { name, window, items } = queue;
  const [shown, setShown] = useState(ITEMS_AT_A_TIME);
  const isShared = pipeline.manager !== 'independent';

  const wanted = items.map((item, position) => ({ item, position })).filter(({ item }) => isWanted(item));
  // Each lane has a window of its own, so a queue with lanes shows no end of the window.
  const firstOutside =
    window > 0 && !items.some(({ lanes }) => lanes)
      ? wanted.find(({ position }) => position >= window)
      : undefined;

  return (
    <div class="queue">
      {isShared && (
        <h3 class="minor">
          {name}
          {window > 0 && <span> · tests up to {window} at once</span>}
        </h3>
      )}
      <ol class={`rail ${isShared ? '' : 'lone'}`}>
        {wanted.slice(0, shown).map((entry) => {
          const { item, position } = entry;
          const isAside = isShared && (item.phase === 'failing' || item.phase === 'failed');
          const classes = [
            'stop',
            PHASE_WORDS[item.phase].tone,
            isAside && 'aside',
            item.phase === 'waiting' && 'waiting',
          ];

          return (
            <Fragment key={item.id}>
              {entry === firstOutside && <li class="window-end">The window ends here</li>}
              <li class={classes.filter(Boolean).join(' ')}>
                <ItemCard
                  item={item}
                  pipeline={pipeline}
                  position={position}
                  items={items}
                  isAside={isAside}
                />
              </li>
            </Fragment>
          );
        })}
      </ol>
      <ShowMore hidden={wanted.length - shown} onClick={() => setShown(shown + 4 * ITEMS_AT_A_TIME)} />
    </div>
  );
}
