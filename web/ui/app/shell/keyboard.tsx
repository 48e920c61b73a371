import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';

import { navigate } from '../lib/location.ts';
import { useTenant } from '../lib/tenant.ts';
import { Dialog } from '../parts/dialog.tsx';
import { Facts } from '../parts/page.tsx';

const TITLE = 'Keyboard shortcuts';

/** Pressing `g` and then one of these keys opens that page. */
const PAGES: Record<string, string> = {
  s: 'status',
  b: 'builds',
  j: 'jobs',
  p: 'projects',
  n: 'nodes',
  t: 'trace',
};

export function Keyboard(): VNode {
  const { name, page } = useTenant();
  const [isHelpOpen, setHelpOpen] = useState(false);

  useEffect(() => {
    let previousKey = '';

    function onKey(event: KeyboardEvent): void {
      const isTyping =
        event.target instanceof Element && event.target.closest('input, select, textarea, dialog');
      if (isTyping || event.ctrlKey || event.metaKey || event.altKey) return;

      const { key } = event;
      const wanted = previousKey === 'g' && name ? PAGES[key] : undefined;
      previousKey = key;

      if (wanted) navigate(page(wanted));
      else if (key === '/') document.querySelector<HTMLElement>('main input')?.focus();
      else if (key === '?') setHelpOpen(true);
      else if (key === 'j' || key === 'k') moveFocus(key === 'j' ? 1 : -1);
      else if (key === 'Enter' && document.activeElement?.matches('tr'))
        document.activeElement.querySelector('a')?.click();
      else return;
      event.preventDefault();
    }

    addEventListener('keydown', onKey);
    return () => removeEventListener('keydown', onKey);
  }, [name]);

  return (
    <>
      <button class="icon keys" aria-label={TITLE} title={TITLE} onClick={() => setHelpOpen(true)}>
        ?
      </button>
      {isHelpOpen && (
        <Dialog title={TITLE} onClose={() => setHelpOpen(false)}>
          <Facts
            of={{
              Search: <kbd>/</kbd>,
              'Next and previous': <kbd>j k</kbd>,
              Open: <kbd>Enter</kbd>,
              ...Object.fromEntries(
                Object.entries(PAGES).map(([key, title]) => [`Go to ${title}`, <kbd key={key}>g {key}</kbd>]),
              ),
            }}
          />
        </Dialog>
      )}
    </>
  );
}

function moveFocus(by: number): void {
  const stops = [...document.querySelectorAll<HTMLElement>('[data-stop]')];
  const current = stops.findIndex((stop) => stop.contains(document.activeElement));
  stops[Math.max(0, current + by)]?.focus();
}
