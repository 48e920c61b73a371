/** Describes the results of branch and file matchers in words. */
import type { Pattern } from '../../model/condition.ts';
import { contributors, lastToSet, mergeLists } from '../freeze/attributes.ts';
import type { FileMatcher } from '../freeze/files.ts';
import type { JobChoice } from '../freeze/graph.ts';
import type { FrozenJob } from '../freeze/job.ts';
import type { BranchMatch } from '../freeze/listing.ts';
import type { Omission } from '../freeze/v2-matchers.ts';
import { showPatterns } from '../items/patterns.ts';
import type { TestedRef } from '../layout/branch-rules.ts';
import { quoteList } from '../validate.ts';
import { describeLocation, locationOfAttribute } from './location.ts';

export function describeRef(testedRef: TestedRef): string {
  if ('branch' in testedRef) return testedRef.branch;
  return `${testedRef.ref} (on ${testedRef.containing.join(', ') || 'no branch'})`;
}

function describePatterns(patterns: readonly Pattern[]): string {
  return `[${showPatterns(patterns).join(', ')}]`;
}

/** `asked` is the ref under test. If the match was against another ref, an `override-checkout` chose that one. */
export function describeBranchMatch(match: BranchMatch<unknown>, asked: TestedRef): string {
  const { rule, testedRef, applies } = match;
  if (rule.kind === 'any') return 'it has no branch matcher';

  const isOverridden = describeRef(testedRef) !== describeRef(asked);
  const subject = describeRef(testedRef) + (isOverridden ? ', which override-checkout chose' : '');
  const verb = applies ? 'matches' : 'does not match';

  if (rule.kind === 'implied') return `its implied branch ${rule.branch} ${verb} ${subject}`;
  const key = rule.kind === 'explicit' ? 'branches' : "its file's implied-branches";
  return `${key} ${describePatterns(rule.patterns)} ${verb} ${subject}`;
}

export function describeChoice(job: FrozenJob, choice: JobChoice, hasFiles: boolean): string {
  if (choice.why === 'reporter') return 'Sluice does not run jobs of the type "reporter".';
  if (choice.why === 'omitted') return describeOmission(job, choice.by);
  if (choice.why === 'matched') return describeMatch(job, hasFiles);

  const matcher = describeMatcher(job, choice.matcher);
  const refusal = choice.matcher === 'files' ? `No file matches ${matcher}` : `Every file matches ${matcher}`;

  switch (choice.why) {
    case 'refused':
      return `${refusal}.`;
    case 'edited':
      return `${refusal}, but the change edits ${choice.by}, which the job uses.`;
    case 'needed':
      return `${refusal}, but "${choice.by}" depends on it.`;
    case 'redefined':
      return `${refusal}, but the change alters the job.`;
  }
}

function describeOmission(job: FrozenJob, by: Omission): string {
  if (by === 'files') return `No file matches ${describeMatcher(job, by)}.`;
  if (by === 'branches') return 'Its branches do not match the name of the ref itself.';

  const parents = job.dependencies.map(({ name }) => name);
  if (by === 'dependencies') return `It stands under ${quoteList(parents, 'and')}, which does not run.`;

  const setter = lastToSet(job.chain, 'skip-if');
  return `A rule of skip-if matches${setter ? `, at ${describeLocation(locationOfAttribute(setter, 'skip-if', by))}` : ''}.`;
}

function describeMatch(job: FrozenJob, hasFiles: boolean): string {
  const matchers = (['files', 'irrelevant-files'] as const).filter((key) => mergeLists(job.chain, key));
  if (matchers.length === 0) return 'It has no file matcher.';

  if (!hasFiles)
    return `With no files given, ${matchers.map((key) => describeMatcher(job, key)).join(' and ')} did not count.`;
  return matchers
    .map((key) => `A file ${key === 'files' ? 'matches' : 'is outside'} ${describeMatcher(job, key)}.`)
    .join(' ');
}

function describeMatcher({ chain }: FrozenJob, key: FileMatcher): string {
  const locations = contributors(chain, key).map((each) => describeLocation(locationOfAttribute(each, key)));
  return `${key} ${describePatterns(mergeLists(chain, key) ?? [])} from ${locations.join(' and ')}`;
}
