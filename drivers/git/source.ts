/** Any git remote. It has no changes: it serves configuration and required projects, and says when refs move. */
import { join } from 'node:path';

import { Mirrors } from '../../git/mirror.ts';
import { UserError } from '../../model/errors.ts';
import type { Notice } from '../../model/event.ts';
import { Draft } from '../remote/draft.ts';
import { Patience } from '../remote/patience.ts';
import { findMoves, keepOnly, refNotice } from '../remote/refs.ts';
import { folderOf, mirroredProjects, remoteAt } from '../remote/repositories.ts';
import { Rounds } from '../remote/rounds.ts';
import { numberSetting, textSetting } from '../remote/settings.ts';
import type { Source, SourceOptions } from '../source.ts';

const DEFAULT_POLL_SECONDS = 7200;

export function createGitSource(options: SourceOptions): Source {
  const { connection, log } = options;
  const base = textSetting(connection, 'baseurl') ?? '';

  const patience = new Patience(log);
  const rounds = new Rounds(1000 * numberSetting(connection, 'poll_delay', DEFAULT_POLL_SECONDS));
  const mirrors = new Mirrors(join(folderOf(options), 'git'), (project) => remoteAt(base, project));
  const refuse = () => Promise.reject(new UserError('The git driver neither merges nor reports.'));

  return {
    ...mirroredProjects(mirrors, patience, (project) => mirrors.defaultBranch(project)),

    async poll(position, signal) {
      const draft = new Draft(position);
      const notices: Notice[] = [];

      const projects = async () => {
        const names = await options.projects();
        keepOnly(draft, names);
        return names;
      };
      const visit = async (project: string) => {
        const moves = await patience.run(() => findMoves(mirrors, draft, project, log), signal);
        notices.push(...moves.map((move) => refNotice(connection.name, 'ref-updated', move)));
      };

      const restMs = await rounds.run(projects, visit, signal).catch((error: unknown) => {
        if (!signal.aborted) throw error;
        return 0;
      });
      return { notices, patch: draft.patch(), restMs };
    },

    land: refuse,
    report: refuse,
    trouble: () => patience.cause,

    close() {
      patience.close();
      return mirrors.close();
    },
  };
}
