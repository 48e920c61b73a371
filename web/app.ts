import type { HttpBindings } from '@hono/node-server';
import { Hono, type Context, type MiddlewareHandler } from 'hono';
import { bodyLimit } from 'hono/body-limit';
import { cors } from 'hono/cors';
import { HTTPException } from 'hono/http-exception';
import { PatternRouter } from 'hono/router/pattern-router';
import { secureHeaders } from 'hono/secure-headers';
import type { ContentfulStatusCode } from 'hono/utils/http-status';

import { UserError } from '../model/faults/errors.ts';
import { serveEndpoint } from './api/endpoint.ts';
import { gitRoutes } from './api/git.ts';
import { endpointsOf } from './api/index.ts';
import { healthRoutes, metricsResponse } from './api/probes.ts';
import type { WebServices } from './api/services.ts';
import { webhookRoutes } from './api/webhooks.ts';
import { bearerOf } from './auth/guard.ts';
import { uiRoutes } from './ui/routes.ts';

const MAX_BODY_BYTES = 64 * 1024;

export type App = Hono<{ Bindings: HttpBindings }>;

export function createApp(services: WebServices): App {
  const { probes, guard, log } = services;

  // Only this router can match a path with several parameters that contain slashes, as the freeze-job routes have.
  const app: App = new Hono({ router: new PatternRouter() });

  app.use(commonHeaders());
  app.route('/health', healthRoutes(probes));
  app.get('/metrics', async (context) => {
    const caller = await guard.callerWith(bearerOf(context.req.header('Authorization')));
    await caller.require('read', undefined);
    return metricsResponse(context, await probes.metrics(await caller.tenantsWith('read')));
  });
  app.route('/', webhookRoutes(services.webhooks));
  if (services.offeredRefs) app.route('/p', gitRoutes(services.offeredRefs, guard));
  app.route('/', uiRoutes(services));

  const limit = bodyLimit({
    maxSize: MAX_BODY_BYTES,
    onError: (context) =>
      errorResponse(context, 413, `A body may have ${MAX_BODY_BYTES / 1024} KiB at most.`),
  });
  app.use(corsPolicy());
  app.post('*', limit);
  for (const route of endpointsOf(services))
    app.on(route.method, route.path, (context) => serveEndpoint(route, context, guard, log));

  app.notFound((context) =>
    errorResponse(context, 404, 'There is nothing at this address. /api lists the routes.'),
  );
  app.onError((error, context) => {
    if (error instanceof UserError) return errorResponse(context, 503, error.message);
    if (error instanceof HTTPException) {
      error.res?.headers.forEach((value, name) => context.header(name, value));
      return errorResponse(context, error.status, error.message);
    }

    log.error({ err: error, path: context.req.path }, 'A web request failed');
    return errorResponse(context, 500, "The request failed. The node's log has the cause.");
  });
  return app;
}

/** Makes an error response. Zuul's client prints both of its fields. */
function errorResponse(context: Context, status: ContentfulStatusCode, error: string): Response {
  return context.json({ error, description: `HTTP status ${status}` }, status);
}

function commonHeaders(): MiddlewareHandler {
  // HSTS is left to the proxy in front of the site. Cross-origin resources are allowed so that others can show badges.
  const secure = secureHeaders({ strictTransportSecurity: false, crossOriginResourcePolicy: false });

  return async (context, next) => {
    await secure(context, next);
    context.res.headers.set('Cache-Control', 'no-cache');
  };
}

/** As in Zuul, any origin may call the API, which reads no cookies. Files that jobs wrote are the exception. */
function corsPolicy(): MiddlewareHandler {
  return cors({
    origin: (_origin, { req }) => (/^\/api\/tenant\/[^/]+\/build\/[^/]+\/./.test(req.path) ? null : '*'),
    allowHeaders: ['Authorization', 'Content-Type'],
  });
}
