import type { Mirrors } from '../../git/remote/mirror.ts';
import { UserError } from '../../model/faults/errors.ts';
import type { Report } from '../../model/work/source.ts';
import { landInTurns, type MergingForge } from '../remote/landing.ts';
import { mirroredProjects } from '../remote/mirrors.ts';
import { stepwiseReporter, type ReportStep } from '../remote/report-steps.ts';
import type { HttpClient } from '../remote/requests/http.ts';
import { ServerLink } from '../remote/requests/link.ts';
import type { Branches, ProtectionWanted, Source, SourceOptions } from '../source.ts';
import type { Comparing } from './comparing/forge.ts';
import { ChangePoller } from './comparing/poller.ts';
import type { ChangeReader } from './forge.ts';
import { HostedObserver, lookUp } from './observer.ts';
import { ProjectNames } from './project-names.ts';

export interface HostedParts extends Pick<Source, 'readWebhook'> {
  readonly http: HttpClient;
  readonly mirrors: Mirrors;
  readonly reader: ChangeReader;
  readonly merger: MergingForge;
  readonly stepsOf: (report: Report) => ReportStep[];
  /** Adds the requested details of branch protection to a project's branches. */
  readonly withProtection: (project: string, all: Branches, wanted: ProtectionWanted) => Promise<Branches>;
  /** Returns what would keep a project from being gated, each as a sentence with its remedy. */
  readonly setupProblemsOf: (project: string) => Promise<string[]>;
  readonly comparing: Comparing;
}

export function hostedSource({ connection, log, projects }: SourceOptions, parts: HostedParts): Source {
  const { http, mirrors, reader, merger, comparing } = parts;
  const link = new ServerLink(log, {
    api: (project) => reader.project(project),
    git: (project) => mirrors.listRefs(project),
    projects,
  });
  const names = new ProjectNames(reader, projects);
  const options = { connection: connection.name, reader, names, link, log, webhooks: comparing.webhooks };
  const observer = new HostedObserver(
    options,
    new ChangePoller({ ...options, ...comparing, mirrors, projects }),
  );

  const defaultBranchOf = async (project: string) => {
    const { name, defaultBranch } = await reader.project(project);
    names.recordName(project, name);
    return defaultBranch;
  };
  const mirrored = mirroredProjects(mirrors, link, defaultBranchOf, http);

  return {
    ...mirrored,

    async branches(project, purpose, wanted = {}) {
      const all = await mirrored.branches(project, purpose);
      if (!wanted.unprotected && !wanted.locked) return all;
      return link.attempt({ name: 'protection', project }, () => parts.withProtection(project, all, wanted));
    },

    async probe(tried) {
      const problems: string[] = [];
      for (const project of tried) {
        await names.assertCurrent(project);
        problems.push(...(await parts.setupProblemsOf(project)));
      }
      if (problems.length > 0) throw new UserError([...new Set(problems)].join(' '));
    },

    poll: (position, signal, deliveries) => observer.poll(position, signal, deliveries),
    readWebhook: parts.readWebhook,
    lookUp: (targets) => lookUp(options, targets),
    land: landInTurns({ forge: merger, mirrors, link, waitOf: (change) => observer.waitOf(change) }),
    report: stepwiseReporter(link, parts.stepsOf),
    waits: () => observer.waits(),
  };
}
