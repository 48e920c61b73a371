import type { VNode } from 'preact';
import { useEffect, useRef } from 'preact/hooks';

import { useTenant } from '../lib/tenant.ts';
import { Keyboard } from './keyboard.tsx';
import { Account } from './sign-in.tsx';
import { ThemeButton } from './theme.tsx';

/** Each tab lists the page that it links to, and then the other pages on which it is highlighted. */
const TABS: Record<string, readonly [string, ...string[]]> = {
  Status: ['status'],
  Builds: ['builds', 'build', 'stream'],
  Buildsets: ['buildsets', 'buildset'],
  Flaky: ['flaky'],
  Jobs: ['jobs', 'job'],
  Projects: ['projects', 'project'],
  Nodes: ['nodes', 'autoholds', 'labels'],
  Semaphores: ['semaphores'],
  'Config errors': ['config-errors'],
  Tracing: ['trace', 'tail', 'actors', 'dead-letters'],
  Cluster: ['cluster'],
};

export function Header({ current, user }: { current: string; user?: string }): VNode {
  const { name, page } = useTenant();
  const tabs = useRef<HTMLElement>(null);

  // On a phone the tabs do not all fit, so the current tab is scrolled into view.
  useEffect(() => {
    tabs.current?.scrollTo({
      left: (tabs.current.querySelector<HTMLElement>('[aria-current]')?.offsetLeft ?? 0) - innerWidth / 3,
    });
  }, [current]);

  return (
    <header class="bar">
      <button class="skip" onClick={() => document.querySelector('main')?.focus()}>
        Skip to the content
      </button>
      <a class="brand" href="tenants" title="All tenants">
        <img src="static/icon.svg" alt="" width="24" height="24" />
        <strong>Sluice</strong>
        {name && <span>{name}</span>}
      </a>
      {name && (
        <nav ref={tabs} aria-label="Pages">
          {Object.entries(TABS).map(([title, pages]) => (
            <a key={title} href={page(pages[0])} aria-current={pages.includes(current) ? 'page' : undefined}>
              {title}
            </a>
          ))}
        </nav>
      )}
      <div class="tools">
        <Keyboard />
        <ThemeButton />
        <Account user={user} />
      </div>
    </header>
  );
}
