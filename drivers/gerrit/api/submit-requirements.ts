/** Turns Gerrit's submit requirements and submit records into the obstacles that keep a change from merging. */
import { z } from 'zod';

import type { JsonObject } from '../../../model/values/json.ts';
import { labelKey } from '../../votes.ts';

export const submitRequirement = z.object({
  name: z.string(),
  status: z.string(),
  submittability_expression_result: z
    .object({
      expression: z.string().default(''),
      passing_atoms: z.array(z.string()).default([]),
      failing_atoms: z.array(z.string()).default([]),
    })
    .optional(),
});

export function unmetRequirements(requirements: readonly z.output<typeof submitRequirement>[]): JsonObject[] {
  const unmet = requirements.filter(({ status }) => status === 'UNSATISFIED' || status === 'ERROR');

  return unmet.flatMap(({ name, submittability_expression_result: result }) => {
    const reason = `its submit requirement ${name} is not met`;
    const { expression = '', passing_atoms: passing = [], failing_atoms: failing = [] } = result ?? {};

    // For a label with a function, Gerrit lists every atom as failing, and writes the minus into the atom itself.
    const isNegated = (atom: string) => expression.includes(`-${atom}`) || expression.includes(`NOT ${atom}`);
    const blamed = [...failing.filter((atom) => !isNegated(atom)), ...passing.filter(isNegated)];
    if (blamed.length === 0) return { reason, labels: [labelKey(name)] };

    // If any one of the atoms would satisfy the expression, a vote on any of their labels may clear the obstacle.
    const labels = [...new Map(blamed.map(labelsIn).map((own) => [own.join(), own])).values()];
    return expression.includes(' OR ')
      ? { reason, labels: labels.flat() }
      : labels.map((own) => ({ reason, labels: own }));
  });
}

function labelsIn(atom: string): string[] {
  const label = /^(?:-|NOT )?label:["{]?(.+?)(?:[=<>+,]|-\d|$)/.exec(atom)?.[1];
  return label === undefined ? [] : [labelKey(label)];
}

const recordRequirement = z.object({
  status: z.string(),
  fallbackText: z.string().optional(),
  fallback_text: z.string().optional(),
});

export const submitRecord = z.object({
  status: z.string(),
  labels: z.array(z.object({ label: z.string(), status: z.string() })).default([]),
  requirements: z.array(recordRequirement).default([]),
});

/** Submit records are the older form, and the only one that SSH reports. */
export function unmetRecords(records: readonly z.output<typeof submitRecord>[]): JsonObject[] {
  const unmet = records.filter(({ status }) => status === 'NOT_READY' || status === 'RULE_ERROR');

  return unmet.flatMap(({ status, labels, requirements }) => [
    ...(status === 'RULE_ERROR' ? [{ reason: 'its submit rules are broken' }] : []),
    ...labels
      .filter((each) => each.status !== 'OK' && each.status !== 'MAY')
      .map((each) => ({
        reason: `${each.status === 'REJECT' ? 'it is blocked by' : 'it needs'} a vote on ${each.label}`,
        labels: [labelKey(each.label)],
      })),
    ...requirements
      .filter((each) => each.status !== 'OK')
      .map((each) => ({
        reason: `it does not meet "${each.fallbackText ?? each.fallback_text ?? 'a requirement'}"`,
      })),
  ]);
}
