/** Publishes what becomes of an item's buildsets and builds. */
import { refRecordOf, type BuildRecord, type BuildsetRecord } from '../../model/builds/history.ts';
import { artifactsOf } from '../../model/builds/returned.ts';
import { HISTORY } from '../addresses.ts';
import { parentsOf } from './graph.ts';
import { progressOf, type BuildsetJob, type TestedItem } from './state.ts';

const MAX_ARTIFACTS = 200;
const MAX_MESSAGE_LENGTH = 10_000;

const RESTARTED = 'Its test was given up, because what it was tested on has changed.';

type Ending = Pick<BuildsetRecord, 'result' | 'message'>;

/** Publishes an attempt as it now stands. A job that has had no attempt is published with the end of its buildset. */
export function recordAttempt(
  item: TestedItem,
  job: BuildsetJob,
  ending?: Pick<BuildRecord, 'result' | 'detail'>,
): void {
  const { uuid, result } = { ...progressOf(item, job.id), ...ending };
  if (uuid === undefined) return;

  item.isRecorded.set(true);
  const endedAtMs = result && item.context.nowMs;
  const builds = [{ ...buildOf(item, job, uuid), ...ending, endedAtMs }];
  item.context.publish(HISTORY, { type: 'builds', buildset: buildsetOf(item), builds });
}

/** Publishes the end of a buildset. Without an ending, the item stays in its pipeline and is to be tested again. */
export function recordEnd(item: TestedItem, ending?: Ending): void {
  const { context } = item;
  const jobs = item.jobs.get().map((job) => ({ job, ...progressOf(item, job.id) }));
  const starts = jobs.flatMap(({ startedAtMs }) => startedAtMs ?? []);

  // An item whose jobs another item ran is recorded among the refs of that batch's buildset.
  if (item.test.batch === 'gathering' && ending?.result === 'MERGED') return;

  const isEventful = ending && !['NO_JOBS', 'DEQUEUED'].includes(ending.result ?? '');
  if (!isEventful && !item.isRecorded.get()) return;

  const builds = jobs.flatMap(({ job, state, uuid }): BuildRecord[] => {
    if (uuid === undefined) return state === 'done' ? [buildOf(item, job, context.newId())] : [];
    return state === 'done'
      ? []
      : [{ ...buildOf(item, job, uuid), result: 'CANCELED', endedAtMs: context.nowMs }];
  });
  const ends = jobs.flatMap(({ startedAtMs, durationMs }) =>
    startedAtMs === undefined ? [] : durationMs === undefined ? context.nowMs : startedAtMs + durationMs,
  );

  const buildset = {
    ...buildsetOf(item),
    result: ending?.result ?? 'DEQUEUED',
    message: ending ? ending.message?.slice(0, MAX_MESSAGE_LENGTH) : RESTARTED,
    endedAtMs: context.nowMs,
    ...(starts.length > 0 && { firstBuildAtMs: Math.min(...starts), lastBuildAtMs: Math.max(...ends) }),
  };
  context.publish(HISTORY, { type: 'builds', buildset, builds });
}

function buildsetOf({ origin, buildset, startedAtMs, test }: TestedItem): BuildsetRecord {
  const { id, receivedAtMs, ...place } = origin.get();
  return {
    ...place,
    uuid: buildset.get(),
    item: id,
    refs: test.subjects.map(refRecordOf),
    startedAtMs: startedAtMs.get(),
  };
}

function buildOf(item: TestedItem, job: BuildsetJob, uuid: string): BuildRecord {
  const { name, voting, nodesets, provides } = job.plan;
  const { result, detail, logUrl, startedAtMs, returned } = progressOf(item, job.id);

  return {
    uuid,
    job: name,
    ref: job.subjects[0] ?? 0,
    voting,
    nodeset: nodesets?.[0]?.name,
    provides,
    dependencies: parentsOf(item.jobs.get(), job).map(({ plan }) => plan.name),
    result,
    detail,
    logUrl,
    startedAtMs,
    artifacts: artifactsOf(returned).slice(0, MAX_ARTIFACTS),
  };
}
