import { Hono } from 'hono';
import { HTTPException } from 'hono/http-exception';
import { secureHeaders } from 'hono/secure-headers';
import type { Logger } from 'pino';
import type { LogReader } from '../model/logs.ts';
import type { SiteView } from '../model/status.ts';
import { componentRoutes } from './api/components.ts';
import { healthRoutes } from './api/health.ts';
import type { Hostnames } from './api/item-json.ts';
import { keyRoutes, type PublicKeys } from './api/keys.ts';
import { logRoutes } from './api/logs.ts';
import { tenantRoutes } from './api/tenants.ts';
import { webhookRoutes, type WebhookReceivers } from './api/webhooks.ts';
import { StatusCache } from './status-cache.ts';
import { uiRoutes } from './ui/routes.ts';

export interface AppOptions {
  readonly view: SiteView;
  /** Holds a folder for each build, named by its uuid. */
  readonly logFolder: string;
  /** Reaches the logs of the site's executors. */
  readonly executorLogs?: LogReader;
  readonly publicKeys?: PublicKeys;
  readonly log: Logger;
  /** For the canonical names of projects. A connection that is not listed has its own name for a hostname. */
  readonly connections?: Hostnames;
  readonly webhooks?: WebhookReceivers;
}

export function createApp({
  view,
  logFolder,
  executorLogs,
  publicKeys,
  log,
  connections = [],
  webhooks = new Map(),
}: AppOptions): Hono {
  const statuses = new StatusCache(view, log);
  const app = new Hono();

  // Whether a site is HTTPS only is for the proxy in front of it to say.
  app.use(secureHeaders({ strictTransportSecurity: false }));
  app.use(async (context, next) => {
    await next();
    context.header('Cache-Control', 'no-cache');
  });

  app.route('/health', healthRoutes(view));
  app.route('/api', componentRoutes(view));
  app.route('/api', tenantRoutes(view, statuses, connections));
  app.route('/api', logRoutes(view, logFolder, executorLogs));
  if (publicKeys) app.route('/api', keyRoutes(view, publicKeys));
  app.route('/', webhookRoutes(webhooks));
  app.route('/', uiRoutes(view, statuses));

  app.notFound((context) => context.json({ error: 'There is nothing at this address.' }, 404));
  app.onError((error, context) => {
    if (error instanceof HTTPException) return context.json({ error: error.message }, error.status);

    log.error({ err: error, path: context.req.path }, 'A web request failed');
    return context.json({ error: "The request failed. The node's log has the cause." }, 500);
  });

  return app;
}
