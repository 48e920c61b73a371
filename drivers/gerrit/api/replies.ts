/** Parses a change as REST and as `gerrit query` describe it. */
import { z } from 'zod';

import { commitId } from '../../remote/replies.ts';
import { labelKey } from '../../votes.ts';
import type { GerritChange } from './api.ts';
import { submitRecord, submitRequirement, unmetRecords, unmetRequirements } from './submit-requirements.ts';

const accountFields = z.object({ username: z.string().default(''), email: z.string().default('') });
export const account = accountFields.prefault({});

const owner = z
  .object({ name: z.string().optional(), username: z.string().optional() })
  .transform(({ name, username }) => username ?? name ?? '');

const common = z.object({
  project: z.string(),
  branch: z.string(),
  topic: z.string().optional(),
  subject: z.string(),
  status: z.string(),
  hashtags: z.array(z.string()).default([]),
  owner,
});

type Common = z.output<typeof common>;

function commonOf({ project, branch, topic, subject, status, hashtags, owner }: Common): Common {
  return { project, branch, topic, subject, status, hashtags, owner };
}

/** REST writes a time as `2024-01-31 12:00:00.000000000`, in UTC. */
export const restTime = z
  .string()
  .transform((text) => Date.parse(`${text.slice(0, 23).replace(' ', 'T')}Z`))
  .pipe(z.number());

const restRevision = z.object({
  _number: z.number(),
  ref: z.string(),
  created: restTime,
  uploader: account,
  commit: z.object({ message: z.string(), parents: z.array(z.object({ commit: commitId })) }),
});

const restVote = accountFields.extend({ value: z.number().default(0), date: restTime.default(0) });

const restMessage = z
  .object({ author: account, date: restTime, message: z.string().default('') })
  .transform(({ author, date, message }) => ({ ...author, text: message, timeMs: date }));

export const restChange = common
  .extend({
    _number: z.number(),
    change_id: z.string(),
    work_in_progress: z.boolean().default(false),
    updated: restTime,
    revisions: z
      .record(commitId, restRevision)
      .transform((all) => Object.entries(all))
      .pipe(z.tuple([z.tuple([commitId, z.custom<z.output<typeof restRevision>>()])])),
    labels: z.record(z.string(), z.object({ all: z.array(restVote).default([]) })).default({}),
    messages: z.array(restMessage).default([]),
    submit_requirements: z.array(submitRequirement).optional(),
    submit_records: z.array(submitRecord).default([]),
  })
  .transform((change): GerritChange => {
    const [[commit, revision]] = change.revisions;
    const votes = Object.entries(change.labels).flatMap(([label, { all }]) =>
      all.map(({ date, ...vote }) => ({ ...vote, label: labelKey(label), timeMs: date })),
    );

    return {
      ...commonOf(change),
      number: change._number,
      changeId: change.change_id,
      wip: change.work_in_progress,
      updatedMs: change.updated,
      patchset: revision._number,
      commit,
      ref: revision.ref,
      uploader: revision.uploader,
      uploadedMs: revision.created,
      commitMessage: revision.commit.message,
      parents: revision.commit.parents.map((parent) => parent.commit),
      votes: votes.filter(({ value }) => value !== 0),
      messages: change.messages,
      obstacles: change.submit_requirements
        ? unmetRequirements(change.submit_requirements)
        : unmetRecords(change.submit_records),
    };
  });

export const restListed = z
  .object({ project: z.string(), _number: z.number(), updated: restTime })
  .transform(({ project, _number, updated }) => ({ project, number: _number, updatedMs: updated }));

const sshTime = z.number().transform((seconds) => seconds * 1000);

/** Older versions send numbers as text. */
export const sshNumber = z.coerce.number();

export const sshListed = z
  .object({ project: z.string(), number: sshNumber, lastUpdated: sshTime })
  .transform(({ project, number, lastUpdated }) => ({ project, number, updatedMs: lastUpdated }));

const sshMessage = z
  .object({ reviewer: account, timestamp: sshTime, message: z.string().default('') })
  .transform(({ reviewer, timestamp, message }) => ({ ...reviewer, text: message, timeMs: timestamp }));

const sshVote = z
  .object({ type: z.string(), value: sshNumber, grantedOn: sshTime, by: account })
  .transform(({ type, value, grantedOn, by }) => ({
    ...by,
    label: labelKey(type),
    value,
    timeMs: grantedOn,
  }));

export const sshChange = common
  .extend({
    number: sshNumber,
    id: z.string(),
    wip: z.boolean().default(false),
    commitMessage: z.string(),
    lastUpdated: sshTime,
    comments: z.array(sshMessage).default([]),
    submitRecords: z.array(submitRecord).default([]),
    currentPatchSet: z.object({
      number: sshNumber,
      revision: commitId,
      ref: z.string(),
      parents: z.array(commitId).default([]),
      uploader: account,
      createdOn: sshTime,
      approvals: z.array(sshVote).default([]),
    }),
  })
  .transform((change): GerritChange => {
    const { number, wip, commitMessage } = change;
    const { revision: commit, ref, parents, uploader, ...current } = change.currentPatchSet;

    return {
      ...commonOf(change),
      number,
      wip,
      commitMessage,
      changeId: change.id,
      updatedMs: change.lastUpdated,
      obstacles: unmetRecords(change.submitRecords),
      patchset: current.number,
      commit,
      ref,
      parents,
      uploader,
      uploadedMs: current.createdOn,
      votes: current.approvals.filter(({ value }) => value !== 0),
      messages: change.comments,
    };
  });
