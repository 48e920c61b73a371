/** Passes a `/sluice` comment to the pipelines that it concerns, if its writer has the right. It gets one reply. */
import { projectKey, type Change } from '../../../model/change.ts';
import { VERBS, type CommentCommand, type Verb } from '../../../model/comment-command.ts';
import type { Relatives } from '../../../model/dependency.ts';
import type { ChangeEvent } from '../../../model/event.ts';
import { merges, type PipelineSpec } from '../../../model/pipeline.ts';
import { pipelineAt } from '../../addresses.ts';
import { reply } from '../receipts.ts';
import { pipelinesOf, triggeredBy } from '../routing/triggers.ts';
import type { TenantActor } from '../state.ts';

const HELP = `These are the commands:

- \`/sluice recheck\` runs the jobs again.
- \`/sluice merge\` merges this commit as soon as it is approved and ready.
- \`/sluice cancel\` stops the jobs, and keeps this commit from merging.
- \`/sluice why\` says where the change stands, and what it waits for.`;

export function runCommentCommand(
  tenant: TenantActor,
  event: ChangeEvent,
  command: CommentCommand,
  relatives: Relatives,
): void {
  const { id, change } = event;
  const verb = VERBS.find((each) => each === command.word);
  if (!verb) return reply(tenant, id, change, HELP);

  const refusal = lackOfRight(verb, command) ?? faultOfChange(verb, event);
  if (refusal !== undefined) return reply(tenant, id, change, refusal);

  const triggered = triggeredBy(tenant, event, event.connection, {
    ...command.newPatchset,
    change: change.facts,
  });
  const addressed = verb === 'merge' ? gatesOf(tenant, change) : pipelinesOf(tenant);
  if (addressed.length === 0 || (verb === 'merge' && addressed.length > 1))
    return reply(tenant, id, change, lackOfGate(tenant, addressed));

  tenant.openCommands.set(id, { awaited: addressed.length, texts: [], comment: { change, verb } });
  for (const spec of addressed) {
    const request = {
      id,
      verb,
      user: command.user,
      change,
      relatives,
      runsOnUpload: triggered.includes(spec),
    };
    tenant.context.send(pipelineAt(tenant.name, spec.name), { type: 'request', ...request }, id);
  }
}

function lackOfRight(verb: Verb, { user, isAuthor, mayWrite }: CommentCommand): string | undefined {
  if (verb === 'why' || mayWrite || (isAuthor && verb !== 'merge')) return undefined;

  const who =
    verb === 'merge'
      ? 'people who may merge in this project'
      : 'the author, and people who may merge in this project';
  const verdict =
    mayWrite === false
      ? `${user} is not one of them.`
      : `The forge does not tell Sluice's account what ${user} may do. Make that account an administrator of the project.`;
  return `\`/sluice ${verb}\` is for ${who}. ${verdict}`;
}

function faultOfChange(verb: Verb, { change, commit }: ChangeEvent): string | undefined {
  if (change.state !== 'open') return change.state === 'merged' ? 'It has merged.' : 'It is closed.';
  if (verb !== 'merge' || commit === change.commit) return undefined;
  return `It may have been updated after that comment. To merge ${change.commit.slice(0, 10)}, say \`/sluice merge\` again.`;
}

/** A second pipeline that merges may be one for emergencies, which a comment must not reach. */
function gatesOf(tenant: TenantActor, change: Change): PipelineSpec[] {
  const used = tenant.projects.get(projectKey(change))?.pipelines ?? [];
  const gates = pipelinesOf(tenant).filter(
    (spec) =>
      merges(spec) &&
      used.includes(spec.name) &&
      spec.triggers.some(({ connection }) => connection === change.connection),
  );
  const named = gates.filter(({ name }) => name === 'gate');
  return named.length > 0 ? named : gates;
}

function lackOfGate(tenant: TenantActor, gates: readonly PipelineSpec[]): string {
  if (gates.length === 0) return `${tenant.name} has no pipeline for that.`;
  return `Several pipelines can merge it, and none is called gate: ${gates.map(({ name }) => name).join(', ')}. Use the trigger of the one that you mean.`;
}
