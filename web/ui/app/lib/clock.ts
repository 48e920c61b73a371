import { Store, useStore } from './store.ts';

/** How far the site's clock is ahead of this computer's. */
let offsetMs = 0;

const now = new Store(Date.now());
setInterval(() => now.set(Date.now() + offsetMs), 1000);

export function setClock(siteNowMs: number): void {
  offsetMs = siteNowMs - Date.now();
}

/** Gives the site's time. A component that uses this renders again every second, so keep that component small. */
export function useNow(): number {
  useStore(now);
  return Date.now() + offsetMs;
}
