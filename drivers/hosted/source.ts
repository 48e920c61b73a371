import type { Mirrors } from '../../git/remote/mirror.ts';
import type { Change } from '../../model/change.ts';
import { UserError } from '../../model/faults/errors.ts';
import type { Report } from '../../model/work/source.ts';
import { landInTurns, type MergingForge } from '../remote/landing.ts';
import { largeFilesOf, type ForkFinder } from '../remote/large-files.ts';
import { mirroredProjects } from '../remote/mirrors.ts';
import { stepwiseReporter, type ReportStep } from '../remote/report-steps.ts';
import type { HttpClient } from '../remote/requests/http.ts';
import { ServerLink } from '../remote/requests/link.ts';
import { flagSetting } from '../remote/settings.ts';
import type { Branches, ProtectionWanted, Source, SourceOptions } from '../source.ts';
import { hostedCi, type CiForge } from './ci.ts';
import type { Comparing } from './comparing/forge.ts';
import { ChangePoller } from './comparing/poller.ts';
import type { ChangeReader } from './forge.ts';
import { exactLanding } from './landing/exact.ts';
import type { PushingForge } from './landing/forge.ts';
import type { LandingSettings } from './landing/settings.ts';
import type { LiveForge } from './live/forge.ts';
import { LiveReports } from './live/live-reports.ts';
import { HostedObserver, lookUp } from './observer.ts';
import { ProjectNames } from './project-names.ts';

export interface HostedParts extends Pick<Source, 'readWebhook' | 'webhookTestOf'> {
  readonly http: HttpClient;
  readonly mirrors: Mirrors;
  readonly reader: ChangeReader;
  readonly landing: LandingSettings;
  readonly merger: MergingForge;
  readonly pushing: PushingForge;
  readonly ci: CiForge;
  readonly stepsOf: (report: Report) => ReportStep[];
  /** This is absent if each report is to be a comment of its own. */
  readonly live: LiveForge | undefined;
  /** Adds the requested details of branch protection to a project's branches. */
  readonly withProtection: (project: string, all: Branches, wanted: ProtectionWanted) => Promise<Branches>;
  /** Returns what would keep a project from being gated, each as a sentence with its remedy. */
  readonly setupProblemsOf: (project: string) => Promise<string[]>;
  readonly comparing: Comparing;
  /** Without this, Git LFS objects are asked for at the project alone, and not at the forks of its changes. */
  readonly forkOf?: ForkFinder;
}

export function hostedSource({ connection, log, projects }: SourceOptions, parts: HostedParts): Source {
  const { http, mirrors, reader, landing, merger, pushing, comparing } = parts;
  const link = new ServerLink(log, {
    api: (project) => reader.project(project),
    git: (project) => mirrors.listRefs(project),
    projects,
  });
  const names = new ProjectNames(reader, projects);
  const options = {
    connection: connection.name,
    reader,
    names,
    link,
    log,
    webhooks: comparing.webhooks,
    wording: comparing.forge.wording,
    takesCommands: flagSetting(connection, 'commands', true),
  };
  const observer = new HostedObserver(
    options,
    new ChangePoller({ ...options, ...comparing, mirrors, projects }),
  );

  const defaultBranchOf = async (project: string) => {
    const { name, defaultBranch } = await (reader.recentProject?.(project) ?? reader.project(project));
    names.recordName(project, name);
    return defaultBranch;
  };
  const mirrored = mirroredProjects(mirrors, link, defaultBranchOf, http);

  const lander = { forge: merger, mirrors, link, waitOf: (change: Change) => observer.waitOf(change) };
  const pusher = { ...lander, http, pushing, reader, names, ledger: () => observer.ledger() };
  const exact = landing.way === 'push' ? exactLanding(pusher, landing) : undefined;
  const live = parts.live && new LiveReports(parts.live, link, (change) => observer.isLatest(change));

  return {
    ...mirrored,
    ...(exact ?? { land: landInTurns(lander) }),

    async branches(project, purpose, wanted = {}) {
      const all = await mirrored.branches(project, purpose);
      if (!wanted.unprotected && !wanted.locked) return all;
      return link.attempt({ name: 'protection', project }, () => parts.withProtection(project, all, wanted));
    },

    async probe(tried) {
      await exact?.sign?.(Buffer.from('A test of the signing key.'));

      const problems: string[] = [];
      for (const project of tried) {
        await names.assertCurrent(project);
        problems.push(...(await parts.setupProblemsOf(project)));
      }
      if (problems.length > 0) throw new UserError([...new Set(problems)].join(' '));
    },

    largeFiles: largeFilesOf(mirrors, parts.forkOf),
    poll: (position, signal, deliveries) => observer.poll(position, signal, deliveries),
    readWebhook: parts.readWebhook,
    webhookTestOf: parts.webhookTestOf,
    lookUp: (targets) => lookUp(options, targets),
    report: stepwiseReporter(link, (report) => live?.stepsOf(report, parts.stepsOf) ?? parts.stepsOf(report)),
    showProgress: live && ((all, signal) => live.show(all, signal)),
    ci: hostedCi(pusher, parts.ci),
    waits: () => observer.waits(),
  };
}
