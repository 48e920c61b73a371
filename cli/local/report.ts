/** `sluice report`: a CI's answer to an external job, for a project of the local driver. */
import { postedStatusSchema } from '../../model/builds/external.ts';
import { findNode, request } from '../api/client.ts';
import { soleTenant, tenantPath } from '../api/tenants.ts';
import { UsageError } from '../program.ts';
import { printable, say } from '../terminal.ts';

export interface ReportOptions {
  readonly project: string;
  readonly commit: string;
  readonly link?: string;
  readonly config?: string;
  readonly url?: string;
  readonly token?: string;
  readonly tenant?: string;
}

export async function report(name: string, state: string, options: ReportOptions): Promise<void> {
  const { config, url, project, commit, link } = options;
  const { data: status, error } = postedStatusSchema.safeParse({ name, state, link });
  if (!status)
    throw new UsageError(
      error.issues.map(({ path, message }) => `The ${String(path[0])} ${message}.`).join(' '),
    );

  if (config !== undefined && url === undefined)
    await (await import('../operator/report.ts')).reportOnSite({ ...options, config }, status);
  else await sendReport(options, status);

  say(`${printable(name)} is ${state} on ${commit.slice(0, 10)} of ${printable(project)}.`);
}

async function sendReport(options: ReportOptions, status: object): Promise<void> {
  const node = await findNode(options);
  const tenant = options.tenant ?? (await soleTenant(node));

  const path = `${tenantPath(tenant)}/project/${encodeURIComponent(options.project)}/report`;
  await request(node, path, { method: 'POST', body: JSON.stringify({ ...status, commit: options.commit }) });
}
