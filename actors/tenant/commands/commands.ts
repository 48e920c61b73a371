/** Operators' commands. Each ends with one receipt, and its id is the id of the event that it is. */
import { faultInQuickPattern } from '../../../config/regex/index.ts';
import { changeKey, NO_COMMIT, updatedBranch } from '../../../model/change.ts';
import { describeSelector, selects, type Command, type Receipt } from '../../../model/command.ts';
import { faultInFrozenBranch } from '../../../model/merge-freeze.ts';
import { merges, type ProjectSpec } from '../../../model/pipeline.ts';
import { asSubject } from '../../../model/speculation.ts';
import { pipelineAt } from '../../addresses.ts';
import { noteFreezeCommand } from './merge-freezes.ts';
import { findByAlias } from '../routing/relatives.ts';
import type { CommandGiven } from '../messages.ts';
import { changeQuarantines } from './quarantine.ts';
import { offer, pipelinesOf } from '../routing/routing.ts';
import type { Tenant } from '../state.ts';
import { offerTip } from '../routing/branch-tips.ts';

const MAX_NAMED = 10;

/** Says whether it is done with the command. If not, it is looking for the change. */
export function runCommand(tenant: Tenant, { id, command }: CommandGiven): boolean {
  if (command.type === 'reconfigure') return reconfigured(tenant, id);

  const stranger = projectsIn(command).find((name) => projectsNamed(tenant, name).length === 0);
  if (stranger !== undefined) return refuse(tenant, id, `${tenant.name} has no project ${stranger}.`);

  const patterns = command.type === 'freeze-merges' ? (command.freeze.branches ?? []) : [];
  const fault = patterns
    .map((pattern) => faultInQuickPattern(pattern.regex) ?? faultInFrozenBranch(pattern))
    .find(Boolean);
  if (fault !== undefined) return refuse(tenant, id, fault);

  if (command.type === 'quarantine' || command.type === 'unquarantine') {
    takeReceipt(tenant, { command: id, ...changeQuarantines(tenant, command) });
    return true;
  }

  const names = pipelinesOf(tenant).map(({ name }) => name);
  if (command.pipeline === undefined ? names.length === 0 : !names.includes(command.pipeline)) {
    const others = names.length > 0 ? ` It has: ${names.join(', ')}.` : '';
    return refuse(tenant, id, `${tenant.name} has no pipeline ${command.pipeline ?? 'yet'}.${others}`);
  }

  if (command.type === 'enqueue') return enqueueChange(tenant, id, command);
  if (command.type === 'enqueue-ref') return enqueueRef(tenant, id, command);

  const isOfMerges = command.type === 'freeze-merges' || command.type === 'thaw';
  const addressed = pipelinesOf(tenant)
    .filter((spec) => (command.pipeline ?? spec.name) === spec.name && (!isOfMerges || merges(spec)))
    .map(({ name }) => name);
  if (addressed.length === 0)
    return refuse(tenant, id, `${command.pipeline ?? tenant.name} merges nothing, so it has no freezes.`);

  if (isOfMerges) noteFreezeCommand(tenant, id, command, addressed);
  tenant.openCommands.set(id, { awaited: addressed.length, texts: [] });
  for (const name of addressed)
    tenant.context.send(pipelineAt(tenant.name, name), { type: 'command', id, command }, id);
  return true;
}

/** A freeze or a quarantine of a project that is misspelt would seem to hold, and do nothing. */
function projectsIn(command: Command): readonly string[] {
  if (command.type === 'freeze-merges') return command.freeze.projects ?? [];
  return command.type === 'quarantine' && command.quarantine.project !== undefined
    ? [command.quarantine.project]
    : [];
}

/** A command to several pipelines has succeeded if it has in any. */
export function takeReceipt({ openCommands, receipts }: Tenant, receipt: Receipt): void {
  const {
    awaited,
    texts,
    ok: wasOk = false,
  } = openCommands.get(receipt.command) ?? { awaited: 1, texts: [] };
  const ok = wasOk || receipt.ok;
  if (awaited > 1)
    return openCommands.set(receipt.command, { awaited: awaited - 1, texts: [...texts, receipt.text], ok });

  openCommands.delete(receipt.command);
  receipts.push({ ...receipt, ok, text: [...texts, receipt.text].sort().join('\n') });
}

function refuse(tenant: Tenant, command: string, text: string): true {
  takeReceipt(tenant, { command, ok: false, text });
  return true;
}

/** The load that the command asked for has ended before it comes to be run. */
function reconfigured(tenant: Tenant, command: string): true {
  const error = tenant.loadError.get();
  if (error !== undefined) {
    const outlook = tenant.reread.get()?.wholeError === undefined ? '' : ' It tries again until that works.';
    return refuse(tenant, command, `${tenant.name} keeps its old configuration. ${error}${outlook}`);
  }

  const errors = tenant.layout.get()?.problems.filter(({ severity }) => severity === 'error').length ?? 0;
  const note = errors > 0 ? ` Errors in its configuration: ${errors}. "sluice check" shows them.` : '';
  const unread = (tenant.layout.get()?.unread ?? []).map(({ project }) => project);
  const waits =
    unread.length > 0
      ? ` It cannot read ${unread.slice(0, MAX_NAMED).join(', ')}${unread.length > MAX_NAMED ? ' and others' : ''}, and tries again until it can.`
      : '';
  takeReceipt(tenant, { command, ok: true, text: `${tenant.name} is reconfigured.${note}${waits}` });
  return true;
}

function projectsNamed({ projects }: Tenant, name: string): ProjectSpec[] {
  return projects.values().filter(({ project }) => project === name);
}

function enqueueChange(
  tenant: Tenant,
  id: string,
  { pipeline, selector }: Extract<Command, { type: 'enqueue' }>,
): boolean {
  const { project, change: name } = selector;
  const projects = projectsNamed(tenant, project);
  if (projects.length === 0) return refuse(tenant, id, `${tenant.name} has no project ${project}.`);

  const keys = projects.map(({ connection }) => changeKey({ connection, project, number: Number(name) }));
  const relatives = findByAlias(tenant, [`${project}#${name}`, ...keys]);
  if (!relatives) return false;

  const described = describeSelector(selector);
  if (relatives === 'too-many')
    return refuse(tenant, id, `${described} depends on more than "max-dependencies" allows.`);

  if (relatives === 'unreadable')
    return refuse(tenant, id, `${described} cannot be read from its forge. Try again later.`);

  const matches = relatives.filter((one) => one.state === 'open' && selects(selector, one));
  const [change] = matches;
  if (!change) return refuse(tenant, id, `There is no open change ${described}.`);
  if (matches.length > 1) {
    const choices = matches.map(({ number, branch }) => `${number} (for ${branch})`).join(', ');
    return refuse(tenant, id, `Several changes are called ${described}. Name one by its number: ${choices}.`);
  }

  offer(tenant, pipeline, { event: id, command: id, subject: asSubject(change), relatives });
  return true;
}

function enqueueRef(tenant: Tenant, id: string, command: Extract<Command, { type: 'enqueue-ref' }>): true {
  const { pipeline, selector, oldCommit, newCommit } = command;
  const [project] = projectsNamed(tenant, selector.project);
  if (!project) return refuse(tenant, id, `${tenant.name} has no project ${selector.project}.`);

  const commits = { oldCommit: oldCommit ?? NO_COMMIT, newCommit: newCommit ?? NO_COMMIT };
  const update = { connection: project.connection, ...selector, ...commits };
  const branch = updatedBranch(update);
  const origin = { event: id, command: id };

  if (newCommit !== undefined)
    offer(tenant, pipeline, { ...origin, subject: { kind: 'ref', update }, relatives: [] });
  else if (branch) offerTip(tenant, { ...origin, pipeline, branch, oldCommit });
  else refuse(tenant, id, `${selector.ref} is not a branch, so give its commit with --newrev.`);
  return true;
}
