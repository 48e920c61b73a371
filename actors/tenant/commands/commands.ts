/** Runs operators' commands. A command's id also serves as the id of its event. */
import { whyNotLinear } from '../../../config/regex/index.ts';
import { changeKey, NO_COMMIT, updatedBranch } from '../../../model/change.ts';
import { describeSelector, selects, type Command } from '../../../model/command.ts';
import { faultInFrozenBranch } from '../../../model/merge-freeze.ts';
import { merges, type ProjectSpec } from '../../../model/pipeline.ts';
import { asSubject } from '../../../model/speculation.ts';
import { pipelineAt } from '../../addresses.ts';
import { resendSettings } from '../configuration/layout.ts';
import type { CommandGiven } from '../messages.ts';
import { recordReceipt } from '../receipts.ts';
import { offerTip } from '../routing/branch-tips.ts';
import { findByAlias } from '../routing/relatives.ts';
import { offer } from '../routing/routing.ts';
import { pipelinesOf } from '../routing/triggers.ts';
import type { TenantActor } from '../state.ts';
import { recordFreezeCommand } from './merge-freezes.ts';
import { changeQuarantines } from './quarantine.ts';

const MAX_PROJECTS_LISTED = 10;

type CommandOf<Type> = Extract<Command, { type: Type }>;

/** Returns false if the command waits for its change to be found, and must be run again with the answer. */
export function runCommand(tenant: TenantActor, { id, command }: CommandGiven): boolean {
  if (command.type === 'reconfigure') return reportReconfiguration(tenant, id);

  const unknown = projectsIn(command).find((name) => projectsNamed(tenant, name).length === 0);
  if (unknown !== undefined) return refuse(tenant, id, `${tenant.name} has no project ${unknown}.`);

  const patterns = command.type === 'freeze-merges' ? (command.freeze.branches ?? []) : [];
  const fault = patterns
    .map((pattern) => whyNotLinear(pattern.regex) ?? faultInFrozenBranch(pattern))
    .find(Boolean);
  if (fault !== undefined) return refuse(tenant, id, fault);

  if (command.type === 'quarantine' || command.type === 'unquarantine') {
    const outcome = changeQuarantines(tenant, command);
    if (outcome.ok) resendSettings(tenant);
    recordReceipt(tenant, { command: id, ...outcome });
    return true;
  }

  const names = pipelinesOf(tenant).map(({ name }) => name);
  if (command.pipeline === undefined ? names.length === 0 : !names.includes(command.pipeline)) {
    const others = names.length > 0 ? ` It has: ${names.join(', ')}.` : '';
    return refuse(tenant, id, `${tenant.name} has no pipeline ${command.pipeline ?? 'yet'}.${others}`);
  }

  if (command.type === 'enqueue') return enqueueChange(tenant, id, command);
  if (command.type === 'enqueue-ref') return enqueueRef(tenant, id, command);

  const isAboutMerges = command.type === 'freeze-merges' || command.type === 'thaw';
  const addressed = pipelinesOf(tenant)
    .filter((spec) => (command.pipeline ?? spec.name) === spec.name && (!isAboutMerges || merges(spec)))
    .map(({ name }) => name);
  if (addressed.length === 0)
    return refuse(tenant, id, `${command.pipeline ?? tenant.name} merges nothing, so it has no freezes.`);

  if (isAboutMerges) recordFreezeCommand(tenant, id, command, addressed);
  tenant.openCommands.set(id, { awaited: addressed.length, texts: [] });
  for (const name of addressed)
    tenant.context.send(pipelineAt(tenant.name, name), { type: 'command', id, command }, id);
  return true;
}

/** Returns the projects that must exist. A freeze or quarantine of a misspelt one would silently do nothing. */
function projectsIn(command: Command): readonly string[] {
  if (command.type === 'freeze-merges') return command.freeze.projects ?? [];
  const project = command.type === 'quarantine' ? command.quarantine.project : undefined;
  return project === undefined ? [] : [project];
}

function refuse(tenant: TenantActor, command: string, text: string): true {
  recordReceipt(tenant, { command, ok: false, text });
  return true;
}

/** Reports the outcome of a reconfiguration. Its load has already ended when the command comes to be run. */
function reportReconfiguration(tenant: TenantActor, command: string): true {
  const error = tenant.loadError.get();
  if (error !== undefined) {
    const outlook = tenant.reread.get()?.wholeError === undefined ? '' : ' It tries again until that works.';
    return refuse(tenant, command, `${tenant.name} keeps its old configuration. ${error}${outlook}`);
  }

  const errors = tenant.layout.get()?.problems.filter(({ severity }) => severity === 'error').length ?? 0;
  const note = errors > 0 ? ` Errors in its configuration: ${errors}. "sluice check" shows them.` : '';
  const unread = (tenant.layout.get()?.unread ?? []).map(({ project }) => project);
  const listed = unread.slice(0, MAX_PROJECTS_LISTED).join(', ');
  const more = unread.length > MAX_PROJECTS_LISTED ? ' and others' : '';
  const waits = unread.length > 0 ? ` It cannot read ${listed}${more}, and tries again until it can.` : '';
  recordReceipt(tenant, { command, ok: true, text: `${tenant.name} is reconfigured.${note}${waits}` });
  return true;
}

function projectsNamed({ projects }: TenantActor, name: string): ProjectSpec[] {
  return projects.values().filter(({ project }) => project === name);
}

function enqueueChange(tenant: TenantActor, id: string, command: CommandOf<'enqueue'>): boolean {
  const { pipeline, selector } = command;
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

  const matches = relatives.filter((change) => change.state === 'open' && selects(selector, change));
  const [change] = matches;
  if (!change) return refuse(tenant, id, `There is no open change ${described}.`);
  if (matches.length > 1) {
    const choices = matches.map(({ number, branch }) => `${number} (for ${branch})`).join(', ');
    return refuse(tenant, id, `Several changes are called ${described}. Name one by its number: ${choices}.`);
  }

  offer(tenant, pipeline, { event: id, command: id, subject: asSubject(change), relatives });
  return true;
}

function enqueueRef(tenant: TenantActor, id: string, command: CommandOf<'enqueue-ref'>): true {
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
