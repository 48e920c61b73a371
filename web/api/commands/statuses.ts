/** The route by which a CI answers an external job, for a project that has no forge to post statuses to. */
import { z } from 'zod';

import { postedStatusSchema } from '../../../model/builds/external.ts';
import { badRequest } from '../../http-errors.ts';
import { commandEndpoint, type Endpoint } from '../endpoint.ts';
import { projectNamed, type WebServices } from '../services.ts';

const body = postedStatusSchema.extend({
  commit: z.string().regex(/^[0-9a-f]{40}$/, 'give a whole commit id'),
});

export function commitStatusEndpoints(services: WebServices): Endpoint[] {
  return [
    commandEndpoint('project/:project{.+}/report', {
      needs: 'report',
      body,
      summary: "Posts a status on a commit of the local driver, in the name of the token's user.",
      async handle({ tenant, param, caller, body: { commit, ...status } }) {
        const project = await projectNamed(services, tenant, param('project'));
        await caller.require('report', tenant, project);

        const by = caller.identity?.user ?? '';
        const refusal = await services.operations.postStatus(project, commit, { ...status, by });
        if (refusal !== undefined) throw badRequest(refusal);
        return true as const;
      },
    }),
  ];
}
