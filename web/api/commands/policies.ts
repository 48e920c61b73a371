/** The routes for merge freezes and flaky jobs. Zuul has no counterpart to them. */
import { z } from 'zod';

import { covers, type FlakeReport } from '../../../model/builds/flakes.ts';
import { MAX_REASON_LENGTH } from '../../../model/merge-freeze.ts';
import { HOW_TO_WRITE_A_TIME, parseTime } from '../../../model/values/time.ts';
import { commandEndpoint, readEndpoint, type Endpoint } from '../endpoint.ts';
import type { WebServices } from '../services.ts';
import { flakyShape, type FlakyJson } from '../shapes/site.ts';
import { change, findQueued, name, sendCommand } from './queues.ts';

const names = z.array(name).min(1).max(100).optional();
const reason = z.string().trim().min(1).max(MAX_REASON_LENGTH);
const time = z.string().transform(parseTime).pipe(z.number(HOW_TO_WRITE_A_TIME));
const anyPipeline = name.optional().describe('All that merge, by default.');

const freezeBody = z.object({
  pipeline: anyPipeline,
  reason,
  projects: names,
  branches: names.describe('Regular expressions.'),
  from: time.optional(),
  until: time.optional(),
});

const jobBody = z.object({ job: name, project: name.optional() });

export function policyEndpoints(services: WebServices): Endpoint[] {
  return [
    commandEndpoint('freeze-merges', {
      needs: 'set-tenant-state',
      body: freezeBody,
      summary: 'Stops merges to matching branches. The status lists the freezes of each pipeline.',
      handle(call) {
        const { pipeline, branches, from: fromMs, until: untilMs, ...rest } = call.body;
        const patterns = branches?.map((regex) => ({ regex, negate: false }));
        const freeze = { ...rest, branches: patterns, fromMs, untilMs };
        return sendCommand(services, call, { type: 'freeze-merges', pipeline, freeze });
      },
    }),
    commandEndpoint('thaw', {
      needs: 'set-tenant-state',
      body: z.object({ pipeline: anyPipeline, freeze: name.optional() }),
      summary: 'Ends the freeze of that id, or all that operators have ordered.',
      handle: (call) => sendCommand(services, call, { type: 'thaw', ...call.body }),
    }),
    commandEndpoint('exempt', {
      needs: 'set-tenant-state',
      body: z.object({ pipeline: name, change }),
      summary: 'Lets a queued change merge through every freeze. It may begin with PROJECT#.',
      async handle(call) {
        const { pipeline } = call.body;
        for (const selector of await findQueued(services, call.tenant, pipeline, [call.body.change]))
          await sendCommand(services, call, { type: 'exempt', pipeline, selector });
        return true as const;
      },
    }),

    readEndpoint('flaky', {
      answer: flakyShape,
      summary: 'Flaky jobs, the costliest first, and the quarantines.',
      handle: async ({ tenant }) => flakyJson(await services.resources.flakes(tenant)),
    }),
    commandEndpoint('quarantine', {
      needs: 'set-tenant-state',
      body: jobBody.extend({ until: time, reason }),
      summary: 'Takes the vote of a job away until a date.',
      handle(call) {
        const { until: untilMs, ...rest } = call.body;
        return sendCommand(services, call, { type: 'quarantine', quarantine: { ...rest, untilMs } });
      },
    }),
    commandEndpoint('unquarantine', {
      needs: 'set-tenant-state',
      body: jobBody,
      summary: 'Gives a job its vote back.',
      handle: (call) => sendCommand(services, call, { type: 'unquarantine', ...call.body }),
    }),
  ];
}

export function flakyJson({ flakes, quarantines }: FlakeReport): FlakyJson {
  return {
    jobs: flakes.map(({ job, project, failures, machineMs, lastAtMs, build }) => ({
      job,
      project,
      failures,
      machine_seconds: machineMs / 1000,
      last_time: lastAtMs,
      last_build: build ?? null,
      quarantined: quarantines.some((quarantine) => covers(quarantine, job, project)),
    })),
    quarantines: quarantines.map(({ job, project = null, untilMs, reason }) => ({
      job,
      project,
      until: untilMs,
      reason,
    })),
  };
}
