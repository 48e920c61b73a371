/** Converts stored builds and buildsets to the JSON of Zuul's API. */
import {
  zuulResult,
  type RefRecord,
  type StoredBuild,
  type StoredBuildset,
} from '../../../model/builds/history.ts';
import type { BuildJson, BuildsetJson, PastRefJson } from '../shapes/history.ts';

export function buildJson(build: StoredBuild): BuildJson {
  const { buildset, startedAtMs, endedAtMs } = build;
  const hasRun = startedAtMs !== undefined && endedAtMs !== undefined;

  return {
    _id: build.id,
    uuid: build.uuid,
    job_name: build.job,
    result: build.result ?? null,
    held: build.held,
    start_time: timeJson(startedAtMs),
    end_time: timeJson(endedAtMs),
    duration: hasRun ? Math.max(0, endedAtMs - startedAtMs) / 1000 : null,
    voting: build.voting,
    log_url: build.logUrl ?? null,
    nodeset: build.nodeset ?? null,
    error_detail: build.detail ?? null,
    final: build.result !== 'RETRY',
    artifacts: build.artifacts ?? [],
    provides: (build.provides ?? []).map((name) => ({ name })),
    ref: refJson(buildset.refs[build.ref] ?? { project: '', ref: '', label: '' }),
    pipeline: buildset.pipeline,
    event_id: buildset.event,
    event_timestamp: timeJson(buildset.enqueuedAtMs),
    queue_item_uuid: buildset.item,
    buildset: { uuid: buildset.uuid, refs: buildset.refs.map(refJson) },

    dependencies: build.dependencies,
    start_ms: startedAtMs ?? null,
    end_ms: endedAtMs ?? null,
  };
}

export function buildsetJson(buildset: StoredBuildset): BuildsetJson {
  return {
    _id: buildset.id,
    uuid: buildset.uuid,
    result: zuulResult(buildset) ?? null,
    message: buildset.message ?? null,
    pipeline: buildset.pipeline,
    event_id: buildset.event,
    event_timestamp: timeJson(buildset.enqueuedAtMs),
    first_build_start_time: timeJson(buildset.firstBuildAtMs),
    last_build_end_time: timeJson(buildset.lastBuildAtMs),
    queue_item_uuid: buildset.item,
    refs: buildset.refs.map(refJson),

    merged: buildset.result === 'MERGED',
    start_ms: buildset.startedAtMs,
    end_ms: buildset.endedAtMs ?? null,
  };
}

function refJson(ref: RefRecord): PastRefJson {
  return {
    project: ref.project,
    branch: ref.branch ?? null,
    change: ref.change ?? null,
    patchset: ref.patchset?.toString() ?? null,
    ref: ref.ref,
    oldrev: ref.oldCommit ?? null,
    newrev: ref.newCommit ?? null,
    ref_url: ref.url ?? null,

    label: ref.label,
    subject: ref.title ?? null,
  };
}

function timeJson(ms: number | undefined): string | null {
  return ms === undefined ? null : new Date(ms).toISOString().slice(0, 19);
}
