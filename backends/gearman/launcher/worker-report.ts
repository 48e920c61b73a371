/** Reads what a worker says of a build, and makes an outcome of it. */
import { z } from 'zod';

import type { BuildOutcome, BuildResult, WorkerData } from '../../../model/job.ts';
import { fillIn } from '../../../model/values/format.ts';
import { parseJson, type JsonObject } from '../../../model/values/json.ts';
import { changeAttributes, type PreparedSubmission } from './parameters.ts';

const MAX_DETAILS_LENGTH = 4096;

/** Such a value goes into reports, pages and the names of functions, so it is short and has no control characters. */
const word = z.string().regex(/^\P{Cc}{1,200}$/u);
const address = z.url({ protocol: /^https?$/ }).regex(/^\S{1,2000}$/);

/** A field that is wrong counts as not said, so that it does not cost a build its result. */
const lenient = <Value>(schema: z.ZodType<Value>) => schema.optional().catch(undefined);

const dataSchema = z
  .object({
    number: lenient(z.union([z.int(), word])),
    manager: lenient(word),
    url: lenient(address),
    node_name: lenient(word),
    node_labels: lenient(z.array(word).max(50)),
    result: lenient(z.string().min(1)),
  })
  .catchall(z.json());

export interface WorkerReport extends WorkerData {
  readonly url?: string;
  readonly result?: string;
}

/** Adds a data packet to what the worker has reported so far. A packet that is no JSON object is ignored. */
export function withData(report: WorkerReport, text: string): WorkerReport {
  const data = dataSchema.safeParse(parseJson(text)).data;
  if (!data) return report;

  const details = Object.entries(data).flatMap(([key, value]) =>
    key.startsWith('worker_') ? [[key.slice('worker_'.length), value]] : [],
  );
  const worker = { ...report.worker, ...(Object.fromEntries(details) as JsonObject) };
  return {
    name: report.name,
    number: data.number ?? report.number,
    manager: data.manager ?? report.manager,
    url: data.url ?? report.url,
    result: data.result ?? report.result,
    nodeName: data.node_name ?? report.nodeName,
    nodeLabels: data.node_labels ?? report.nodeLabels,
    worker: JSON.stringify(worker).length > MAX_DETAILS_LENGTH ? report.worker : worker,
  };
}

const KNOWN: readonly BuildResult[] = [
  'SUCCESS',
  'FAILURE',
  'UNSTABLE',
  'ABORTED',
  'POST_FAILURE',
  'TIMED_OUT',
];

/** Any other word for a result is a failure, and is shown as it is. */
export function outcomeOf(
  prepared: PreparedSubmission,
  report: WorkerReport,
  durationMs: number,
  urlPattern?: string,
): BuildOutcome | undefined {
  if (report.result === undefined) return undefined;

  const { successMessage, failureMessage, gearman } = prepared.job;
  const known = KNOWN.find((result) => result === report.result);
  const byResult: Partial<Record<BuildResult, (string | undefined)[]>> = {
    SUCCESS: [successMessage, gearman.successPattern],
    FAILURE: [failureMessage, gearman.failurePattern],
  };
  const [message, pattern = urlPattern] = (known && byResult[known]) ?? [];

  const wording = known ? message : report.result.replace(/\p{Cc}+/gu, ' ').slice(0, 200);
  const filled = pattern === undefined ? undefined : fillIn(pattern, fieldsOf(prepared, report));
  const logUrl = address.safeParse(filled?.replace(/\s/g, encodeURIComponent)).data ?? report.url;
  return { result: known ?? 'FAILURE', wording, detail: wording, durationMs, logUrl };
}

function fieldsOf(prepared: PreparedSubmission, report: WorkerReport): Map<string, string> {
  const { request, job, parameters } = prepared;
  const change = changeAttributes(request.context.subject);
  const fields = {
    'job.name': job.gearman.name,
    'pipeline.name': request.context.pipeline,
    'change.project.name': change.project,
    'build.uuid': request.attempt,
    'build.number': report.number,
    'build.url': report.url,
    'build.result': report.result,
    'build.node_name': report.nodeName,
  };

  const entries = [
    ...Object.entries(fields),
    ...Object.entries(change).map(([name, value]) => [`change.${name}`, value] as const),
    ...Object.entries(parameters).map(([name, value]) => [`build.parameters[${name}]`, value] as const),
  ];
  return new Map(
    entries.flatMap(([name, value]) =>
      typeof value === 'string' || typeof value === 'number' ? [[name, String(value)]] : [],
    ),
  );
}
