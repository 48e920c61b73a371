import { useValue, Value } from './store.ts';

/** How far the site's clock is ahead of this computer's. */
let offsetMs = 0;

const now = new Value(Date.now());
setInterval(() => now.set(Date.now() + offsetMs), 1000);

export function setClock(siteNowMs: number): void {
  offsetMs = siteNowMs - Date.now();
}

/** The site's time. Whatever uses it is drawn again each second, so keep that small. */
export function useNow(): number {
  useValue(now);
  return Date.now() + offsetMs;
}
