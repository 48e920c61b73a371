import type { Mirrors } from '../../git/mirror.ts';
import type { Report } from '../../model/work/source.ts';
import type { HttpClient } from '../remote/http.ts';
import { Lander, type MergingForge } from '../remote/landing.ts';
import { mirroredProjects } from '../remote/repositories.ts';
import { takeSteps, type Step } from '../remote/steps.ts';
import type { Source } from '../source.ts';
import { gatherNews, lookUp, type NewsOptions } from './news.ts';

export interface HostedParts extends NewsOptions {
  readonly http: HttpClient;
  readonly mirrors: Mirrors;
  readonly merger: MergingForge;
  readonly defaultBranchOf: (project: string) => Promise<string | undefined>;
  readonly stepsOf: (report: Report) => Step[];
}

/** All of a source but its webhooks. */
export function hostedSource(parts: HostedParts): Source {
  const { http, mirrors, patience } = parts;
  const lander = new Lander(parts.merger, mirrors, patience);

  return {
    ...mirroredProjects(mirrors, patience, parts.defaultBranchOf),
    poll: (position, signal, deliveries) => gatherNews(parts, position, signal, deliveries),
    lookUp: (targets) => lookUp(parts, targets),
    land: (request) => lander.land(request),
    report: (report) => takeSteps(patience, parts.stepsOf(report)),
    trouble: () => patience.cause,

    async close() {
      patience.close();
      await Promise.all([http.close(), mirrors.close()]);
    },
  };
}
