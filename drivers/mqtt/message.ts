/** A report as an MQTT topic and message, in the form that Zuul's subscribers read. */
import { artifactsOf } from '../../model/builds/returned.ts';
import { labelOf, projectOf, type Subject } from '../../model/speculation.ts';
import type { JobStatus } from '../../model/status.ts';
import { isObject, type JsonObject } from '../../model/values/json.ts';
import type { Report } from '../../model/work/source.ts';
import type { MqttOptions } from './dialect.ts';

/** A report on a ref has these fields too. */
const NO_CHANGE = { change: null, patchset: null, change_url: null, owner: null };

export function topicOf({ options, facts, subject }: Report): string {
  const { topic } = options as MqttOptions;
  const fields: JsonObject = { tenant: facts.tenant, pipeline: facts.pipeline, ...describe(subject) };

  return topic.replace(/\{\{|\}\}|\{(\w+)[^{}]*\}/g, (whole, name: string | undefined) => {
    if (name === undefined) return whole.slice(1);
    // A broker hangs up on a topic that has a wildcard, and a branch's name may contain one.
    const value = fields[name];
    return typeof value === 'string' ? value.replace(/[+#\p{Cc}]/gu, encodeURIComponent) : 'None';
  });
}

export function messageOf(report: Report): JsonObject {
  const { facts, subject, text } = report;
  const enqueued = (facts.enqueuedAtMs ?? facts.timeMs) / 1000;

  return {
    timestamp: facts.timeMs / 1000,
    action: facts.action,
    tenant: facts.tenant,
    pipeline: facts.pipeline,
    uuid: facts.item,
    zuul_event_id: facts.event,
    trigger_time: enqueued,
    enqueue_time: enqueued,
    ...describe(subject),
    changes: facts.subjects.map(describe),
    zuul_ref: facts.buildset === undefined ? null : `Z${facts.buildset}`,
    message: text,
    buildset: {
      uuid: facts.buildset ?? null,
      result: facts.result === 'MERGED' ? 'SUCCESS' : (facts.result ?? null),
      builds: facts.jobs.map((job, index) => describeBuild(report, job, facts.returned?.[index])),
    },
  };
}

function describe(subject: Subject): JsonObject {
  const { project } = projectOf(subject);

  if (subject.kind === 'ref') {
    const { ref, newCommit } = subject.update;
    const branch = /^refs\/heads\/(.*)/.exec(ref)?.[1] ?? null;
    return { project, branch, ref, commit_id: newCommit, ...NO_CHANGE };
  }

  const { branch, ref, commit, number, patchset, url = labelOf(subject), author } = subject.change;
  const ofChange = { change: String(number), patchset: String(patchset), change_url: url, owner: author };
  return { project, branch, ref, commit_id: commit, ...ofChange };
}

function describeBuild({ options }: Report, job: JobStatus, returned: JsonObject = {}): JsonObject {
  const { name, voting, uuid = null, result = null, logUrl = null, startedAtMs, durationMs = 0 } = job;
  const [start, end] =
    startedAtMs === undefined ? [null, null] : [startedAtMs / 1000, (startedAtMs + durationMs) / 1000];
  const { sealed, ...zuul } = isObject(returned.zuul) ? returned.zuul : {};

  return {
    job_name: name,
    voting,
    uuid,
    result,
    log_url: logUrl,
    web_url: logUrl,
    execute_time: start,
    start_time: start,
    end_time: end,
    artifacts: artifactsOf(returned),
    ...((options as MqttOptions)['include-returned-data'] && { returned_data: { ...returned, zuul } }),
  };
}
