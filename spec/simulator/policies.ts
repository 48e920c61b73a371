/** Turns policies on in an invented site, and invents the steps that belong to them. */
import type { SimChange } from './forge.ts';
import { Random } from './random.ts';
import type { Setup } from './world.ts';

export const POLICIES = ['batches', 'lanes', 'flaky', 'reuse', 'freezes'] as const;

export type Policy = (typeof POLICIES)[number];

export function withPolicies(setup: Setup, policies: readonly Policy[], seed: number): Setup {
  const random = new Random(seed + 1);
  const when = (policy: Policy, value: object) => policies.includes(policy) && value;
  const each = (all: object | undefined, more: (name: string) => unknown) =>
    all && Object.fromEntries(Object.entries(all).map(([name, one]) => [name, { ...one, ...more(name) }]));

  const gate = {
    ...when('batches', { batch: { size: random.pick([2, 3, 8]), waitMs: random.pick([0, 500, 5000]) } }),
    ...when('reuse', { postReview: random.chance(0.3) }),
  };
  const job = {
    ...when('flaky', { retriesOnFailure: random.between(1, 2) }),
    ...when('reuse', { reuseMs: 3_600_000 }),
  };
  const unlaned = random.pick(['lib', 'solo', 'none']);

  const edited = ({ pipelines, jobs, projects, ...rest }: Setup) => ({
    ...rest,
    ...(pipelines && { pipelines: each(pipelines, (name) => name === 'gate' && gate) }),
    ...(jobs && { jobs: each(jobs, () => job) }),
    ...(projects && {
      projects: each(projects, (name) => name !== unlaned && when('lanes', { lanes: true })),
    }),
  });
  const edits = Object.entries(setup.edits!).map(([name, edit]) => [name, edited(edit)]);
  return { ...edited(setup), edits: Object.fromEntries(edits) };
}

/** Traits for a new change. */
export function editsOf(random: Random): string {
  return random.pick(['a', 'a', 'b', 'b', 'c', 'a,edits:b', 'README', 'a/zuul.yaml']).replace(/^/, 'edits:');
}

export function operatorStep(
  random: Random,
  policies: readonly Policy[],
  open: SimChange[],
): string | undefined {
  const urgent = open.length > 0 ? random.pick(open).name : 'A';
  const steps = [
    ...(policies.includes('freezes')
      ? ['freeze-merges gate lib', 'freeze-merges gate lib', 'thaw gate', `exempt gate ${urgent}`]
      : []),
    ...(policies.includes('flaky') && random.chance(0.2) ? ['quarantine test', 'unquarantine test'] : []),
  ];
  return steps.length > 0 ? `sluice ${random.pick(steps)}` : undefined;
}
