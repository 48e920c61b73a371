import type { VNode } from 'preact';

import { useTenant } from '../lib/tenant.ts';
import { Heading } from '../parts/page.tsx';

const TABS = { trace: 'Events', tail: 'Live tail', actors: 'Actors', 'dead-letters': 'Dead letters' };

export function TracingHeading({ current }: { current: keyof typeof TABS }): VNode {
  const { page } = useTenant();
  return (
    <Heading title="Tracing">
      <nav class="tabs" aria-label="Tracing">
        {Object.entries(TABS).map(([name, title]) => (
          <a key={name} href={page(name)} aria-current={name === current ? 'page' : undefined}>
            {title}
          </a>
        ))}
      </nav>
    </Heading>
  );
}
