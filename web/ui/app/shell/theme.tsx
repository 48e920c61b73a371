import type { VNode } from 'preact';

import { Store, useStore } from '../lib/store.ts';

const KEY = 'sluice-theme';
const THEMES = ['system', 'light', 'dark'];

const theme = new Store(localStorage.getItem(KEY) ?? 'system');

export function applyTheme(name = theme.get()): void {
  theme.set(name);
  localStorage.setItem(KEY, name);
  document.documentElement.dataset.theme = name;
}

export function ThemeButton(): VNode {
  const name = useStore(theme);
  const label = `Theme: ${name}`;
  const next = THEMES[(THEMES.indexOf(name) + 1) % THEMES.length];
  const fill = name === 'dark' ? 'currentColor' : 'none';

  return (
    <button class="icon" aria-label={label} title={label} onClick={() => applyTheme(next)}>
      <svg viewBox="0 0 16 16" width="16" height="16" aria-hidden="true">
        <circle cx="8" cy="8" r="6.5" fill={fill} stroke="currentColor" stroke-width="1.5" />
        {name === 'system' && <path d="M8 2a6 6 0 0 1 0 12" fill="currentColor" />}
      </svg>
    </button>
  );
}
