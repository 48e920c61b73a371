/** Creates the demo's site, and plays the developers who push to its repositories. */
import { basename, join } from 'node:path';
import { git, runGit } from '../../git/process/command.ts';
import { approvedRef, proposedRef } from '../../git/refs/change-refs.ts';
import { bestWrapper } from '../../workers/executor/sandbox/wrapper.ts';
import { exampleFiles } from '../init/example-files.ts';
import { commitFiles, createRepository, MAIN } from '../init/seed.ts';
import { CONFIG_PROJECT, repositoryOf, SITE_FILE, writeSiteFiles } from '../init/site-files.ts';
import { CHANGES, PROJECTS, type DemoChange } from './sample-changes.ts';

export class SampleSite {
  readonly folder: string;
  readonly wrapper = bestWrapper();
  readonly siteFile: string;
  readonly #commits = new Map<DemoChange, string>();

  constructor(folder: string) {
    this.folder = folder;
    this.siteFile = join(folder, SITE_FILE);
  }

  async create(port: number, paceSeconds: number): Promise<void> {
    await createRepository(repositoryOf(this.folder, CONFIG_PROJECT), 'Define the pipelines', {
      ...exampleFiles('ci-config'),
      ...exampleFiles('demo/ci-config'),
      'jobs/pause.sh': `# The tests take only a moment, which is too short to watch.\nsleep ${paceSeconds}\n`,
    });
    for (const project of PROJECTS) {
      const files = exampleFiles(`demo/${basename(project)}`);
      await createRepository(repositoryOf(this.folder, project), 'Open the shop', files);
    }
    const maxBuilds = CHANGES.length;
    await writeSiteFiles(this.folder, { port, projects: PROJECTS, wrapper: this.wrapper, maxBuilds });
  }

  async propose(change: DemoChange): Promise<void> {
    const commit = await commitFiles(this.#gitDir(change), {
      ref: proposedRef({ branch: 'main', name: change.name }),
      parent: MAIN,
      message: change.subject,
      files: exampleFiles(`demo/changes/${change.name}`),
    });
    this.#commits.set(change, commit);
  }

  async approve(change: DemoChange): Promise<void> {
    const ref = approvedRef({ branch: 'main', name: change.name });
    await git(['update-ref', ref, this.#commitOf(change)], { gitDir: this.#gitDir(change) });
  }

  /** This asks git and not Sluice, so that the demo checks the outcome independently. */
  async hasLanded(change: DemoChange): Promise<boolean> {
    const question = ['merge-base', '--is-ancestor', this.#commitOf(change), MAIN];
    return (await runGit(question, { gitDir: this.#gitDir(change), accept: [1] })).status === 0;
  }

  #gitDir({ project }: DemoChange): string {
    return repositoryOf(this.folder, project);
  }

  #commitOf(change: DemoChange): string {
    const commit = this.#commits.get(change);
    if (commit === undefined) throw new Error(`${change.label} has not been proposed.`);
    return commit;
  }
}
