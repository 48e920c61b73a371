import { z } from 'zod';
import type { FilterRule, ReporterRule } from '../../config/dialect.ts';
import {
  allOf,
  containsOneOf,
  has,
  is,
  isOneOf,
  matchesOneOf,
  noObstaclesBut,
  not,
  notDeleted,
  requireAndReject,
} from '../conditions.ts';
import { flag, oneOrMore, patterns, words } from '../schema.ts';

const triggerSchema = z.strictObject({
  event: oneOrMore(z.enum(['gl_merge_request', 'gl_push'])),
  action: words,
  branch: patterns,
  ref: patterns,
  comment: patterns,
  labels: words,
  unlabels: words,
  debug: flag,
});

export const trigger: FilterRule<z.output<typeof triggerSchema>> = {
  schema: triggerSchema,
  toCondition: (entry) =>
    allOf(
      isOneOf('type', entry.event),
      isOneOf('action', entry.action) ?? not(is('action', 'edited')),
      matchesOneOf('branch', entry.branch),
      matchesOneOf('ref', entry.ref),
      notDeleted(true),
      containsOneOf('comment', entry.comment),
      has('labels', isOneOf('value', entry.labels)),
      has('unlabels', isOneOf('value', entry.unlabels)),
    ),
};

const filterSchema = z.strictObject({ open: flag, merged: flag, approved: flag, labels: words });

export const requirements = requireAndReject(filterSchema, ({ open, merged, approved, labels = [] }) => {
  const labeled = labels.map((name) => has('labels', is('value', name)));
  return [is('open', open), is('merged', merged), is('enoughApprovals', approved), ...labeled];
});

const reporterSchema = z.strictObject({
  comment: flag,
  approval: flag,
  label: words,
  unlabel: words,
  merge: flag,
});

export type GitlabReport = z.output<typeof reporterSchema>;

export const reporter: ReporterRule<GitlabReport> = {
  schema: reporterSchema,
  merges: ({ merge }) => merge === true,
  toRequirement: ({ approval }) => noObstaclesBut(approval ? is('isApproval', true) : undefined),
};
