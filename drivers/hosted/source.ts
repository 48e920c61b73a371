import type { Mirrors } from '../../git/remote/mirror.ts';
import { UserError } from '../../model/faults/errors.ts';
import type { Report } from '../../model/work/source.ts';
import type { HttpClient } from '../remote/requests/http.ts';
import { Lander, type MergingForge } from '../remote/landing.ts';
import { Link } from '../remote/requests/link.ts';
import { mirroredProjects } from '../remote/mirrors.ts';
import { reportingBySteps, type Step } from '../remote/report-steps.ts';
import type { Branches, ProtectionWanted, Source, SourceOptions } from '../source.ts';
import type { ChangeReader } from './forge.ts';
import { ProjectNames } from './project-names.ts';
import { lookUp, Observer, type Watch } from './observer.ts';

export interface HostedParts {
  readonly http: HttpClient;
  readonly mirrors: Mirrors;
  readonly reader: ChangeReader;
  readonly merger: MergingForge;
  readonly stepsOf: (report: Report) => Step[];
  /** Adds what is wanted of the branches' protection. */
  readonly withProtection: (
    project: string,
    branches: Branches,
    wanted: ProtectionWanted,
  ) => Promise<Branches>;
  /** What would keep a project from being gated, each as a sentence with its remedy. */
  readonly shortcomingsOf: (project: string) => Promise<string[]>;
  readonly watchWith?: (link: Link) => Watch;
}

/** All of a source but its webhooks. */
export function hostedSource({ connection, log, projects }: SourceOptions, parts: HostedParts): Source {
  const { http, mirrors, reader } = parts;
  const link = new Link(log, {
    api: (project) => reader.project(project),
    git: (project) => mirrors.listRefs(project),
    projects,
  });
  const names = new ProjectNames(reader, projects);
  const options = { connection: connection.name, reader, names, link, log };
  const observer = new Observer({ ...options, watch: parts.watchWith?.(link) });
  const lander = new Lander({
    forge: parts.merger,
    mirrors,
    link,
    waitOf: (change) => observer.waitOf(change),
  });

  const mirrored = mirroredProjects(mirrors, link, async (project) => {
    const { name, defaultBranch } = await reader.project(project);
    names.learn(project, name);
    return defaultBranch;
  });

  return {
    ...mirrored,

    async branches(project, purpose, wanted = {}) {
      const branches = await mirrored.branches(project, purpose);
      if (!wanted.unprotected && !wanted.locked) return branches;
      return link.attempt({ name: 'protection', project }, () =>
        parts.withProtection(project, branches, wanted),
      );
    },

    async probe(tried) {
      const shortcomings: string[] = [];
      for (const project of tried) {
        await names.assertCurrent(project);
        shortcomings.push(...(await parts.shortcomingsOf(project)));
      }
      if (shortcomings.length > 0) throw new UserError([...new Set(shortcomings)].join(' '));
    },

    poll: (position, signal, deliveries) => observer.poll(position, signal, deliveries),
    lookUp: (targets) => lookUp(options, targets),
    land: (request) => lander.land(request),
    report: reportingBySteps(link, parts.stepsOf),
    trouble: () => link.trouble,
    waits: () => observer.waits(),

    async close() {
      link.close();
      await Promise.all([http.close(), mirrors.close()]);
    },
  };
}
