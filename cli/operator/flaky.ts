import { formatElapsed } from '../../model/values/duration.ts';
import { formatTime } from '../../model/values/time.ts';
import { askFlakes } from '../../node/status/views.ts';
import { flakyJson } from '../../web/api/commands/policies.ts';
import { pluralize } from '../../web/wording.ts';
import { printJson, say } from '../terminal.ts';
import { chooseTenant, withSession, type OperatorOptions } from './session.ts';

export async function showFlaky({ config, tenant, json }: OperatorOptions): Promise<void> {
  const report = await withSession(config, (session) =>
    askFlakes(session.views, chooseTenant(session, tenant)),
  );
  if (json) return printJson(flakyJson(report));

  if (report.flakes.length === 0)
    say('No job with retry-on-failure or reuse has both failed and passed on the same inputs.');
  for (const { job, project, failures, machineMs, lastAtMs } of report.flakes)
    say(
      `${job} of ${project}: ${formatElapsed(machineMs)} lost in ${pluralize(failures, 'failure')}, last at ${formatTime(lastAtMs)}`,
    );

  for (const { job, project = 'every project', untilMs, reason } of report.quarantines)
    say(`${job} of ${project} is in quarantine until ${formatTime(untilMs)}: ${reason}`);
}
