/** The routes that change a tenant's pipelines. Each responds after the pipeline has handled the command. */
import { z } from 'zod';

import { NO_COMMIT } from '../../../model/change.ts';
import { selects, type ChangeSelector, type Command } from '../../../model/command.ts';
import { changesOf } from '../../../model/speculation.ts';
import { badRequest } from '../../http-errors.ts';
import { itemsOf } from '../../status-cache.ts';
import { commandEndpoint, type Call, type Endpoint } from '../endpoint.ts';
import { projectNamed, type WebServices } from '../services.ts';

export const name = z.string().min(1).max(1000);
const commit = z
  .string()
  .regex(/^([0-9a-f]{40})?$/, 'give a whole commit id')
  .nullish();

const CHANGE = /^([^,]+)(?:,(?:([0-9a-f]{40})|(\d{1,9})))?$/;
export const change = z
  .union([z.int().transform(String), name])
  .pipe(z.string().regex(CHANGE, 'write NUMBER,PATCHSET, or a number or name alone'));

const subject = { pipeline: name, change: change.nullish(), ref: name.nullish() };
const ONE_SUBJECT = { error: 'give either this or "ref"', path: ['change'] };
const hasOneSubject = (body: { change?: unknown; ref?: unknown }): boolean => !body.change !== !body.ref;

const enqueueBody = z
  .object({ ...subject, oldrev: commit, newrev: commit })
  .refine(hasOneSubject, ONE_SUBJECT);
const dequeueBody = z
  .object({ ...subject, newrev: commit.describe('Picks one of several items of a ref.') })
  .refine(hasOneSubject, ONE_SUBJECT);
const promoteBody = z.object({ pipeline: name, changes: z.array(change).min(1).max(1000) });

const stateBody = z.object({
  pipeline: name.optional().describe('All of them by default.'),
  result_queue_paused: z.boolean().optional(),
  trigger_queue_paused: z.boolean().optional(),
  trigger_queue_discarding: z.literal(false, 'Sluice never discards events').optional(),
});

/** Sends a command to the caller's tenant. A refusal becomes a 400 response. */
export async function sendCommand(services: WebServices, { tenant }: Call, command: Command): Promise<true> {
  const { ok, text } = await services.operations.sendCommand(tenant, command);
  services.statuses.forget(tenant);
  if (!ok) throw badRequest(text);
  return true;
}

export function commandEndpoints(services: WebServices): Endpoint[] {
  const send = (call: Call, command: Command) => sendCommand(services, call, command);

  /** Checks the permission again, because a role may be limited to a project or ref that is known only now. */
  async function selectorOf(
    { caller, tenant, param, body }: Call<unknown, z.output<typeof dequeueBody>>,
    action: 'enqueue' | 'dequeue',
  ) {
    const { project, canonicalName } = await projectNamed(services, tenant, param('project'));
    const ref = body.ref ? fullRefName(body.ref) : undefined;

    await caller.require(action, tenant, { project, canonicalName, ref });
    return ref === undefined ? changeSelector(project, body.change ?? '') : { project, ref };
  }

  return [
    commandEndpoint('project/:project{.+}/enqueue', {
      needs: 'enqueue',
      body: enqueueBody,
      summary: 'Puts a change or a ref into a pipeline.',
      async handle(call) {
        const { pipeline, oldrev, newrev } = call.body;
        const selector = await selectorOf(call, 'enqueue');
        if (!('ref' in selector)) return send(call, { type: 'enqueue', pipeline, selector });

        // Zuul's client sends zeros for a commit that it was not given.
        const isTip = [oldrev, newrev].every((each) => !each || each === NO_COMMIT);
        const commits = isTip ? {} : { oldCommit: oldrev || undefined, newCommit: newrev || undefined };
        return send(call, { type: 'enqueue-ref', pipeline, selector, ...commits });
      },
    }),
    commandEndpoint('project/:project{.+}/dequeue', {
      needs: 'dequeue',
      body: dequeueBody,
      summary: 'Takes a change or a ref out of a pipeline.',
      async handle(call) {
        const { pipeline, newrev } = call.body;
        const named = await selectorOf(call, 'dequeue');
        const selector =
          'ref' in named && newrev && newrev !== NO_COMMIT ? { ...named, commit: newrev } : named;
        return send(call, { type: 'dequeue', pipeline, selector });
      },
    }),
    commandEndpoint('promote', {
      needs: 'promote',
      body: promoteBody,
      summary: 'Moves changes to the front of their queue. Each may begin with PROJECT#.',
      async handle(call) {
        const { pipeline, changes } = call.body;
        const selectors = await findQueued(services, call.tenant, pipeline, changes);
        return send(call, { type: 'promote', pipeline, selectors });
      },
    }),
    commandEndpoint('state', {
      needs: 'set-tenant-state',
      body: stateBody,
      summary: 'Pauses pipelines if either flag is true, and else resumes them.',
      handle(call) {
        const { pipeline, result_queue_paused: results, trigger_queue_paused: triggers } = call.body;
        if (results === undefined && triggers === undefined)
          throw badRequest('Field "result_queue_paused": give true or false');
        return send(call, { type: results || triggers ? 'pause' : 'resume', pipeline });
      },
    }),
  ];
}

function fullRefName(ref: string): string {
  return ref.startsWith('refs/') ? ref : `refs/heads/${ref}`;
}

function changeSelector(project: string, written: string): ChangeSelector {
  const [, name = '', commit, patchset] = CHANGE.exec(written) ?? [];
  const change = name.startsWith(`${project}#`) ? name.slice(project.length + 1) : name;
  return { project, change, commit, patchset: patchset === undefined ? undefined : Number(patchset) };
}

/** Finds changes among a pipeline's items, because Zuul's clients do not say which project a change is in. */
export async function findQueued(
  { statuses }: WebServices,
  tenant: string,
  pipeline: string,
  written: readonly string[],
): Promise<ChangeSelector[]> {
  statuses.forget(tenant);
  const pipelines = (await statuses.get(tenant)).pipelines.filter(({ name }) => name === pipeline);
  if (pipelines.length === 0) throw badRequest(`Field "pipeline": ${tenant} has no pipeline ${pipeline}`);
  const queued = itemsOf({ pipelines }).flatMap(({ subject, cycle }) => cycle ?? changesOf([subject]));

  return written.map((text) => {
    const matches = queued.filter((change) => selects(changeSelector(change.project, text), change));
    const [project, other] = new Set(matches.map((change) => change.project));

    if (project === undefined) throw badRequest(`Field "changes": ${text} is not in ${pipeline}`);
    if (other !== undefined)
      throw badRequest(`Field "changes": several projects have a change ${text}. Write ${project}#${text}`);
    return changeSelector(project, text);
  });
}
