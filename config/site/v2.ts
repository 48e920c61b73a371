/** Reads `[zuul]`, the section that a site of Zuul v2 has in place of `[scheduler]`. */
import { join } from 'node:path';
import type { Section } from './section.ts';
import type { SchedulerSettings } from './site.ts';

export const V2_WEB_PORT = 8001;

export function readV2Scheduler(section: Section, folder: string): SchedulerSettings {
  const path = section.requiredPath('layout_config', 'layout.yaml');
  const v2 = {
    statusUrl: section.text('status_url'),
    reportsTimes: section.flag('report_times') ?? true,
    namesJobs: section.flag('job_name_in_report') ?? false,
  };
  const stateDir = section.path('state_dir') ?? join(folder, 'state');
  return { tenantConfig: { kind: 'file', path, v2 }, stateDir, relativePriority: false };
}
