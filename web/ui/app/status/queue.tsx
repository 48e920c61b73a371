/** Draws a queue as a line of items, each tested on top of the one above. A failing item is set off to the side. */
import { Fragment, type VNode } from 'preact';
import { useState } from 'preact/hooks';

import type { LiveItem } from '../../../live-rows.ts';
import { PHASE_WORDS } from '../../../wording.ts';
import { ShowMore } from '../parts/table.tsx';
import { ItemCard } from './item.tsx';
import type { LivePipeline, LiveQueue, PlacedItem } from './live.ts';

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

  const placed = items.map((item, position) => {
    const isAside = isShared && (item.phase === 'failing' || item.phase === 'failed');
    return { item, pipeline, items, position, isAside };
  });
  const wanted = placed.filter(({ item }) => isWanted(item));

  // Each lane has a window of its own, so a queue with lanes shows no end of the window.
  const hasWindow = window > 0 && !items.some(({ lanes }) => lanes);
  const firstOutside = hasWindow ? wanted.find(({ position }) => position >= window) : undefined;

  return (
    <div class="queue">
      {isShared && (
        <h3 class="minor">
          {name}
          {window > 0 && <span> · tests up to {window} at once</span>}
        </h3>
      )}
      <ol class={`rail ${isShared ? '' : 'lone'}`}>
        {wanted.slice(0, shown).map((entry) => (
          <Fragment key={entry.item.id}>
            {entry === firstOutside && <li class="window-end">The window ends here</li>}
            <li class={classesOf(entry)}>
              <ItemCard {...entry} />
            </li>
          </Fragment>
        ))}
      </ol>
      <ShowMore hidden={wanted.length - shown} onClick={() => setShown(shown + 4 * ITEMS_AT_A_TIME)} />
    </div>
  );
}

function classesOf({ item: { phase }, isAside }: PlacedItem): string {
  const classes = ['stop', PHASE_WORDS[phase].tone, isAside && 'aside', phase === 'waiting' && 'waiting'];
  return classes.filter(Boolean).join(' ');
}
