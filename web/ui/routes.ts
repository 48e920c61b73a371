/** Serves the UI. Its URLs are relative, so that it works under any path prefix of a proxy. */
import { readFile } from 'node:fs/promises';
import { extname } from 'node:path';
import { Hono, type Context } from 'hono';
import { etag } from 'hono/etag';
import { html } from 'hono/html';

import type { WebSite } from '../site.ts';

const ASSETS = new URL(
  import.meta.url.endsWith('.ts') ? '../../dist/web/ui/static/' : 'static/',
  import.meta.url,
);

const MEDIA_TYPES: Record<string, string> = {
  '.css': 'text/css; charset=utf-8',
  '.js': 'text/javascript; charset=utf-8',
  '.svg': 'image/svg+xml',
};

const PAGES = ['/', '/tenants', '/components', '/auth_callback', '/t/*'];

export function uiRoutes(site: WebSite): Hono {
  const policy = contentSecurityPolicy(site);
  const routes = new Hono();

  routes.on('GET', PAGES, (context) =>
    context.html(page(relativeRoot(context)), 200, { 'Content-Security-Policy': policy }),
  );

  routes.get('/static/:file{[\\w-]+\\.\\w+}', etag(), async (context) => {
    const file = context.req.param('file');
    const text = await readFile(new URL(file, ASSETS), 'utf8').catch(() => undefined);
    return text === undefined
      ? context.notFound()
      : context.body(text, 200, { 'Content-Type': MEDIA_TYPES[extname(file)] ?? 'text/plain' });
  });

  // Reports link to a build's log folder. A browser is sent on to the build's page, which is more useful.
  routes.get('/api/tenant/:tenant/build/:uuid/logs/', (context, next) => {
    const { req } = context;
    if (req.header('Sec-Fetch-Dest') !== 'document' && !req.header('Upgrade-Insecure-Requests'))
      return next();

    const [tenant, uuid] = [req.param('tenant'), req.param('uuid')].map(encodeURIComponent);
    return context.redirect(`${relativeRoot(context)}t/${tenant ?? ''}/build/${uuid ?? ''}`);
  });
  return routes;
}

function relativeRoot({ req }: Context): string {
  const depth = new URL(req.url).pathname.split('/').length - 2;
  return './' + '../'.repeat(depth);
}

/**
 * Builds the content security policy. Pages may connect only to this site, unless it uses OpenID Connect, whose
 * endpoints may be on any host.
 */
function contentSecurityPolicy({ authenticators }: WebSite): string {
  const providers = authenticators
    .filter(({ key }) => key.driver === 'OpenIDConnect')
    .flatMap(({ authority, issuer }) => ['https:', new URL(authority ?? issuer).origin]);

  const own = ['script-src', 'style-src', 'img-src', 'base-uri', 'form-action'].map(
    (kind) => `${kind} 'self'`,
  );
  return ["default-src 'none'", ...own, ["connect-src 'self'", ...new Set(providers)].join(' ')].join('; ');
}

function page(root: string) {
  return html`<!doctype html>
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <title>Sluice</title>
        <base href="${root}" />
        <link rel="icon" href="static/icon.svg" />
        <link rel="stylesheet" href="static/main.css" />
        <script type="module" src="static/main.js"></script>
      </head>
      <body>
        <noscript>This page needs JavaScript. "sluice status" shows the same in a terminal.</noscript>
      </body>
    </html>`;
}
