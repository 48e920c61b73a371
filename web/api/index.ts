import { z } from 'zod';

import { autoholdEndpoints } from './commands/autoholds.ts';
import { policyEndpoints } from './commands/policies.ts';
import { commandEndpoints } from './commands/queues.ts';
import { commitStatusEndpoints } from './commands/statuses.ts';
import { getEndpoint, jsonText, type Endpoint } from './endpoint.ts';
import { historyEndpoints } from './history/endpoints.ts';
import { logEndpoints } from './logs/endpoints.ts';
import { openApiOf } from './openapi.ts';
import type { WebServices } from './services.ts';
import { catalogEndpoints } from './site/catalog.ts';
import { siteEndpoints } from './site/info.ts';
import { keyEndpoints } from './site/keys.ts';
import { resourceEndpoints } from './site/resources.ts';
import { statusEndpoints } from './status/endpoints.ts';
import { actorEndpoints } from './tracing/actors.ts';
import { traceEndpoints } from './tracing/traces.ts';

/** The order matters: the catalog's project route would read `PROJECT/autohold` as a project's name. */
const GROUPS = [
  siteEndpoints,
  statusEndpoints,
  historyEndpoints,
  logEndpoints,
  commandEndpoints,
  commitStatusEndpoints,
  policyEndpoints,
  autoholdEndpoints,
  catalogEndpoints,
  resourceEndpoints,
  keyEndpoints,
  traceEndpoints,
  actorEndpoints,
];

export function endpointsOf(services: WebServices): Endpoint[] {
  let document: string | undefined;

  const endpoints: Endpoint[] = [
    ...GROUPS.flatMap((group) => group(services)),
    ...['/api', '/api/openapi.json'].map((path) =>
      getEndpoint(path, {
        needs: 'nothing',
        summary: 'This document.',
        answer: z.record(z.string(), z.unknown()),
        handle: ({ context }) =>
          jsonText(context, (document ??= JSON.stringify(openApiOf(endpoints, services.version)))),
      }),
    ),
  ];
  return endpoints;
}
