/** Finds the build that a user means. */
import { setTimeout as sleep } from 'node:timers/promises';
import { UserError } from '../../model/faults/errors.ts';
import { UsageError } from '../program.ts';
import { statusAnswer, type Job } from '../status/responses.ts';
import { ask } from '../api/client.ts';
import { download, tenantsOf } from '../api/download.ts';
import { printable } from '../terminal.ts';

const UUID = /^[0-9a-f-]{16,36}$/;
const RECHECK_MS = 500;

export interface BuildAddress {
  readonly tenant: string;
  readonly uuid: string;
}

interface Sighting {
  readonly tenant: string;
  readonly jobs: readonly Job[];
  readonly isQueued: boolean;
}

/** With `follow`, it waits for a job that has not started yet. */
export async function findBuild(
  node: string,
  wanted: string,
  jobName: string | undefined,
  options: { readonly tenant?: string; readonly follow?: boolean },
): Promise<BuildAddress> {
  const tenants = options.tenant === undefined ? await tenantsOf(node) : [options.tenant];
  if (UUID.test(wanted)) return { tenant: await ownerOf(node, tenants, wanted), uuid: wanted };

  while (true) {
    const { tenant, jobs, isQueued } = await findChange(node, tenants, wanted);
    const job = isQueued && jobs.length === 0 ? undefined : choose(jobs, jobName);
    if (typeof job?.uuid === 'string') return { tenant, uuid: job.uuid };

    if (!isQueued) throw new UserError('That job did not run, so it has no log. "sluice why" says why.');
    if (!options.follow) throw new UserError('That job has not started. Add --follow to wait for it.');
    await sleep(RECHECK_MS);
  }
}

/** If no tenant has its logs, the first is as good as any to say so. */
async function ownerOf(node: string, tenants: readonly string[], uuid: string): Promise<string> {
  const hasLogs = (tenant: string) =>
    download(node, `/api/tenant/${encodeURIComponent(tenant)}/build/${uuid}/logs/`).then(() => tenant);
  return Promise.any(tenants.length > 1 ? tenants.map(hasLogs) : []).catch(() => tenants[0] ?? '');
}

/** An item that is in a pipeline comes before one that has left, and of those the latest comes first. */
async function findChange(node: string, tenants: readonly string[], label: string): Promise<Sighting> {
  const sightings: (Sighting & { order: number })[] = [];
  const isMeant = ({ refs }: { refs: readonly { label: string }[] }) =>
    refs.some((ref) => ref.label === label || ref.label.endsWith(`#${label}`));

  for (const tenant of tenants) {
    const { pipelines } = await ask(node, `/api/tenant/${encodeURIComponent(tenant)}/status`, statusAnswer);

    for (const { change_queues: queues, recent } of pipelines) {
      for (const { jobs, live } of queues.flatMap(({ heads }) => heads.flat()).filter(isMeant)) {
        if (live) sightings.push({ tenant, jobs, isQueued: true, order: Number.MAX_SAFE_INTEGER });
      }
      for (const { jobs, finish_time: time } of recent.filter(isMeant)) {
        sightings.push({ tenant, jobs, isQueued: false, order: Number(time) || 0 });
      }
    }
  }

  const [first] = sightings.sort((a, b) => b.order - a.order);
  if (first) return first;
  throw new UserError(
    `No pipeline has or lately had ${label}. Name it as "sluice status" does, or give a build's uuid.`,
  );
}

function choose(jobs: readonly Job[], name: string | undefined): Job {
  const job = name === undefined && jobs.length === 1 ? jobs[0] : jobs.find((each) => each.name === name);
  if (job) return job;

  const names = printable(jobs.map((each) => each.name).join(', ')) || 'none';
  throw new UsageError(`Name one of the change's jobs. It has: ${names}.`);
}
