/** Routing. The page's URL holds all the state that a link to the page should restore. */
import { Store, useStore } from './store.ts';

/** The site's root URL, which may be under any path prefix of a proxy. */
export const ROOT = new URL(document.baseURI);

const OWN_PAGES = /^(t\/.+|tenants|components|)$/;

const address = new Store(new URL(location.href));

export function useAddress(): URL {
  return useStore(address);
}

export function segmentsOf({ pathname }: URL): string[] {
  return pathname.slice(ROOT.pathname.length).split('/').filter(Boolean).map(decoded);
}

function decoded(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    return segment;
  }
}

export function navigate(to: string | URL, { replace = false } = {}): void {
  const url = new URL(to, ROOT);
  const isOtherPage = url.pathname !== location.pathname;

  history[replace ? 'replaceState' : 'pushState'](null, '', url);
  address.set(url);
  if (isOtherPage) scrollTo(0, 0);
}

export type Params = Record<string, string | number | undefined | null>;

export function queryOf(params: Params): string {
  const given = Object.entries(params).flatMap(([name, value]) =>
    (value ?? '') === '' ? [] : [[name, String(value)]],
  );
  return given.length > 0 ? `?${new URLSearchParams(given).toString()}` : '';
}

/** Gives this page's URL with some parameters changed. */
export function withParams(params: Params): string {
  const { pathname, searchParams } = address.get();
  return pathname + queryOf({ ...Object.fromEntries(searchParams), ...params });
}

/** Changes some parameters of this page's URL without adding an entry to the browser's history. */
export function replaceParams(params: Params): void {
  navigate(withParams(params), { replace: true });
}

export function useParam(name: string): string {
  return useAddress().searchParams.get(name) ?? '';
}

/** Encodes a name for a path but keeps its slashes, as a project's name needs. */
export function encodePath(name: string): string {
  return name.split('/').map(encodeURIComponent).join('/');
}

export function pagePath(tenant: string, page: string, name?: string): string {
  return `t/${encodeURIComponent(tenant)}/${page}${name === undefined ? '' : `/${encodePath(name)}`}`;
}

/** Passes only HTTP URLs. Jobs and forges supply URLs, and those must not be able to run a script. */
export function safeUrl(url: unknown): string | undefined {
  return typeof url === 'string' && /^https?:\/\//i.test(url) ? url : undefined;
}

/** Makes links to the app's own pages navigate without a reload. */
export function followLinks(): void {
  addEventListener('popstate', () => address.set(new URL(location.href)));

  addEventListener('click', (event) => {
    const link =
      event.target instanceof Element ? event.target.closest('a')?.getAttribute('href') : undefined;
    if (!link || event.defaultPrevented || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey)
      return;

    const url = new URL(link, ROOT);
    if (!url.href.startsWith(ROOT.href) || !OWN_PAGES.test(url.pathname.slice(ROOT.pathname.length))) return;
    event.preventDefault();
    navigate(url);
  });
}
