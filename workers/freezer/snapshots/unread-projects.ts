/** Decides what a layout may be used for while some of its projects could not be read. */
import { includesBranch } from '../../../config/tenant/branches.ts';
import type { ProjectSettings } from '../../../config/tenant/settings.ts';
import type { BranchId } from '../../../model/change.ts';
import { Unavailable } from '../../../model/faults/failure.ts';
import type { UnreadProject } from '../../../model/pipeline.ts';
import { projectOf, targetOf } from '../../../model/speculation.ts';
import type { Freeze } from '../../../model/work/freezer.ts';
import type { IndexedProject, OpenSnapshot, Snapshots } from './snapshots.ts';

export function unreadIn(open: OpenSnapshot): UnreadProject[] {
  return membersOf(open)
    .filter(({ snapshot }) => snapshot.unread)
    .map((member) => {
      const { connection, project } = member.settings;
      return { connection, project, reason: member.snapshot.fault ?? '', isUnknown: isUnknown(member) };
    });
}

/** @throws Unavailable if a project that may give pipelines or jobs to others has never been read. */
export function assertUsable(open: OpenSnapshot): void {
  const missing = unknownIn(open).find(({ settings }) => configuresOthers(settings));
  if (missing) throw new Unavailable(describeUnread([missing]));
}

/**
 * Resolves to the id of a layout to freeze with. The request's layout may lack a project or a branch that could not be
 * seen when it was made. Then only the centrally defined jobs would run, so what it lacks is read now.
 *
 * @throws Unavailable if the subject's project has still never been read.
 */
export async function completeLayout(snapshots: Snapshots, request: Freeze): Promise<string> {
  const { layout, subject, future } = request;
  const open = await snapshots.open(layout);
  const { branch = '', ...project } = targetOf(subject);

  const lacking = [{ ...project, branch }, ...future].filter((wanted) => lacks(open.member(wanted), wanted));
  if (lacking.length === 0) return layout;

  const id = await snapshots.refresh(layout, lacking);
  const member = (await snapshots.open(id)).member(projectOf(subject));
  if (member?.snapshot.unread && lacks(member, { ...project, branch }))
    throw new Unavailable(describeUnread([member]));
  return id;
}

/** Returns the projects that should give configuration, but have never been read. */
export function unknownIn(open: OpenSnapshot): IndexedProject[] {
  return membersOf(open).filter(isUnknown);
}

export function describeUnread(members: readonly IndexedProject[]): string {
  return members.map(({ settings, snapshot }) => `${settings.project}: ${snapshot.fault ?? ''}`).join('\n');
}

function lacks(member: IndexedProject | undefined, { branch }: BranchId): boolean {
  if (!member || member.settings.kinds.length === 0) return false;
  if (isUnknown(member)) return true;

  const { settings, snapshot } = member;
  // A branch that the settings may leave out is not missing.
  if (branch === '' || settings.trusted || settings.excludesUnprotected || settings.excludesLocked)
    return false;
  return includesBranch(settings, branch) && !snapshot.branches.includes(branch);
}

function isUnknown({ settings, snapshot }: IndexedProject): boolean {
  return snapshot.unread === 'unknown' && settings.kinds.length > 0;
}

function configuresOthers({ trusted, configures = [] }: ProjectSettings): boolean {
  return trusted || configures.length > 0;
}

function membersOf(open: OpenSnapshot): IndexedProject[] {
  return open.tenant.settings.projects.flatMap((project) => open.member(project) ?? []);
}
