/** Finds the build that a user means. */
import { setTimeout as sleep } from 'node:timers/promises';
import { UserError } from '../../model/faults/errors.ts';
import { download, getJson } from '../api/client.ts';
import { readableTenants, tenantPath } from '../api/tenants.ts';
import { UsageError } from '../program.ts';
import { statusSchema, type ShownJob } from '../status/responses.ts';
import { printable } from '../terminal.ts';

const UUID = /^[0-9a-f-]{16,36}$/;
const RECHECK_MS = 500;

interface FoundItem {
  readonly tenant: string;
  readonly jobs: readonly ShownJob[];
  readonly isQueued: boolean;
}

/** `wanted` is a build's uuid or a change's label. With `follow`, this waits for a job that has not started. */
export async function findBuild(
  node: string,
  wanted: string,
  jobName: string | undefined,
  options: { readonly tenant?: string; readonly follow?: boolean },
): Promise<{ tenant: string; uuid: string }> {
  const tenants = options.tenant === undefined ? await readableTenants(node) : [options.tenant];
  if (UUID.test(wanted)) return { tenant: await ownerOf(node, tenants, wanted), uuid: wanted };

  while (true) {
    const { tenant, jobs, isQueued } = await findChange(node, tenants, wanted);
    const job = isQueued && jobs.length === 0 ? undefined : chooseJob(jobs, jobName);
    if (job?.external)
      throw new UserError(
        `Another CI runs that job, and has its log${job.url === null ? '.' : `: ${printable(job.url)}`}`,
      );
    if (typeof job?.uuid === 'string') return { tenant, uuid: job.uuid };

    if (!isQueued) throw new UserError('That job did not run, so it has no log. "sluice why" says why.');
    if (!options.follow) throw new UserError('That job has not started. Add --follow to wait for it.');
    await sleep(RECHECK_MS);
  }
}

/** Finds the tenant that has the build's logs. If none has, it returns the first, whose API then reports the error. */
async function ownerOf(node: string, tenants: readonly string[], uuid: string): Promise<string> {
  const hasLogs = (tenant: string) =>
    download(node, `${tenantPath(tenant)}/build/${uuid}/logs/`).then(() => tenant);
  return Promise.any(tenants.length > 1 ? tenants.map(hasLogs) : []).catch(() => tenants[0] ?? '');
}

/** Prefers an item that is still in a pipeline, and otherwise takes the one that finished last. */
async function findChange(node: string, tenants: readonly string[], label: string): Promise<FoundItem> {
  const found: (FoundItem & { order: number })[] = [];
  const hasLabel = ({ refs }: { refs: readonly { label: string }[] }) =>
    refs.some((ref) => ref.label === label || ref.label.endsWith(`#${label}`));

  for (const tenant of tenants) {
    const { pipelines } = await getJson(node, `${tenantPath(tenant)}/status`, statusSchema);

    for (const { change_queues: queues, recent } of pipelines) {
      for (const { jobs, live } of queues.flatMap(({ heads }) => heads.flat()).filter(hasLabel)) {
        if (live) found.push({ tenant, jobs, isQueued: true, order: Number.MAX_SAFE_INTEGER });
      }
      for (const { jobs, finish_time: time } of recent.filter(hasLabel)) {
        found.push({ tenant, jobs, isQueued: false, order: Number(time) || 0 });
      }
    }
  }

  const [first] = found.sort((a, b) => b.order - a.order);
  if (first) return first;
  throw new UserError(
    `No pipeline has or lately had ${label}. Name it as "sluice status" does, or give a build's uuid.`,
  );
}

function chooseJob(jobs: readonly ShownJob[], name: string | undefined): ShownJob {
  const job = name === undefined && jobs.length === 1 ? jobs[0] : jobs.find((each) => each.name === name);
  if (job) return job;

  const names = printable(jobs.map((each) => each.name).join(', ')) || 'none';
  throw new UsageError(`Name one of the change's jobs. It has: ${names}.`);
}
