import { join } from 'node:path';

import { TestRepository, type Files } from '../support/git.ts';
import { APP, type Proposal, type Proposed, type TestForge } from './forge.ts';

export class LocalForge implements TestForge {
  readonly driver = 'local';
  readonly settings: { root: string };
  readonly #repos = new Map<string, TestRepository>();
  #count = 0;

  constructor(folder: string) {
    this.settings = { root: join(folder, 'forge') };
  }

  async start() {}
  async stop() {}

  repo(project = APP) {
    if (!this.#repos.has(project)) {
      this.#repos.set(project, new TestRepository(this.settings.root, project));
      this.push({ README: `${project}\n` }, 'main', project);
    }
    return this.#repos.get(project)!;
  }

  push(files: Files, branch = 'main', project = APP) {
    return this.repo(project).push(files, branch);
  }

  tag(name: string) {
    this.repo().git('tag', name, 'main');
  }

  propose(files: Files, { project = APP, branch = 'main', text = '', parent }: Proposal = {}): Proposed {
    const number = ++this.#count;
    const commit = this.repo(project).commit(
      files,
      parent ?? `refs/heads/${branch}`,
      `Change ${number}\n\n${text}`,
    );
    this.repo(project).setRefs({ [`refs/for/${branch}/c${number}`]: commit });
    return { project, number, branch, commit, address: `${project}#c${number}` };
  }

  update(change: Proposed, files: Files) {
    change.commit = this.repo(change.project).propose(`c${change.number}`, files, { branch: change.branch });
  }

  approve({ project, number, branch }: Proposed) {
    this.repo(project).approve(`c${number}`, branch);
  }

  abandon({ project, number, branch }: Proposed) {
    this.repo(project).setRefs({ [`refs/for/${branch}/c${number}`]: null });
  }

  reports({ project, commit }: Proposed) {
    return this.repo(project)
      .note(commit)
      .split(/^(?=\[\w+\] )/m)
      .filter(Boolean);
  }
}
