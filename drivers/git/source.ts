/**
 * A source for any git remote. It has no changes: it serves configuration and required projects, and says when refs
 * move.
 */
import type { Notice } from '../../model/event.ts';
import { UserError } from '../../model/faults/errors.ts';
import { mirroredProjects, mirrorsOf, remoteAt } from '../remote/mirrors.ts';
import { PositionDraft } from '../remote/polling/draft.ts';
import { ProjectCycle } from '../remote/polling/project-cycle.ts';
import { findMoves, forgetOtherProjects, refNotice, settingsNotice } from '../remote/polling/ref-moves.ts';
import { isAbort, ServerLink } from '../remote/requests/link.ts';
import { numberSetting, textSetting } from '../remote/settings.ts';
import type { Source, SourceOptions } from '../source.ts';

const DEFAULT_POLL_SECONDS = 7200;

export function createGitSource(options: SourceOptions): Source {
  const { connection, log } = options;
  const base = textSetting(connection, 'baseurl') ?? '';
  const credentialName = /^https?:/.test(base) ? 'the password in baseurl' : "the SSH key of Sluice's user";

  const mirrors = mirrorsOf(options, (project) => ({ ...remoteAt(base, project), credentialName }));
  const link = new ServerLink(log, {
    git: (project) => mirrors.listRefs(project),
    projects: options.projects,
  });
  const intervalMs = 1000 * numberSetting(connection, 'poll_delay', DEFAULT_POLL_SECONDS);
  const cycle = new ProjectCycle({ connection: connection.name, link, log }, intervalMs);
  const refuse = () => Promise.reject(new UserError('The git driver neither merges nor reports.'));

  return {
    ...mirroredProjects(mirrors, link, (project) => mirrors.defaultBranch(project)),

    async poll(position, signal) {
      const draft = new PositionDraft(position);
      const notices: Notice[] = [];
      const projects = await options.projects();
      forgetOtherProjects(draft, projects);

      const visit = async (project: string) => {
        const { moves, hasFoundBranches } = await findMoves(mirrors, draft, project);
        if (hasFoundBranches) notices.push(settingsNotice(connection.name, project));
        for (const move of moves) notices.push(refNotice(connection.name, 'ref-updated', move));
      };

      const restMs = await cycle.run(projects, visit, signal).catch((error: unknown) => {
        if (!isAbort(error, signal)) throw error;
        return 0;
      });
      return { notices, patch: draft.patch(), restMs, unread: cycle.unreadAmong(projects) };
    },

    land: refuse,
    report: refuse,
    waits: () => cycle.waits(),
  };
}
