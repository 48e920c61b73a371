import { z } from 'zod';

import { actorEndpoints } from './actors.ts';
import { autoholdEndpoints } from './autoholds.ts';
import { catalogEndpoints } from './catalog.ts';
import { commandEndpoints } from './commands.ts';
import { endpoint, jsonText, type Endpoint } from './endpoint.ts';
import { historyEndpoints } from './history.ts';
import { keyEndpoints } from './keys.ts';
import { logEndpoints } from './logs.ts';
import { openApiOf } from './openapi.ts';
import { policyEndpoints } from './policies.ts';
import { resourceEndpoints } from './resources.ts';
import type { Services } from './services.ts';
import { siteEndpoints } from './site.ts';
import { statusEndpoints } from './status.ts';
import { traceEndpoints } from './traces.ts';

/** Autoholds come before the catalog, whose route for a project would take theirs for a project's name. */
const GROUPS = [
  siteEndpoints,
  statusEndpoints,
  historyEndpoints,
  logEndpoints,
  commandEndpoints,
  policyEndpoints,
  autoholdEndpoints,
  catalogEndpoints,
  resourceEndpoints,
  keyEndpoints,
  traceEndpoints,
  actorEndpoints,
];

export function endpointsOf(services: Services): Endpoint[] {
  let document: string | undefined;

  const endpoints: Endpoint[] = [
    ...GROUPS.flatMap((group) => group(services)),
    ...['/api', '/api/openapi.json'].map((path) =>
      endpoint({
        ...{
          method: 'get',
          path,
          needs: 'nothing',
          summary: 'This document.',
          answer: z.record(z.string(), z.unknown()),
        },
        handle: ({ context }) =>
          jsonText(context, (document ??= JSON.stringify(openApiOf(endpoints, services.version)))),
      }),
    ),
  ];
  return endpoints;
}
