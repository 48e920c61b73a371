/** Turns policies and back ends on in an invented site, and invents the steps that belong to them. */
import { CI_ACCOUNT, type CiRun } from './ci.ts';
import { externalJob } from './config.ts';
import type { SimChange } from './forge.ts';
import { Random } from './random.ts';
import type { Setup } from './world.ts';

export const POLICIES = ['batches', 'lanes', 'flaky', 'reuse', 'freezes'] as const;

export const BACKENDS = ['external', 'gearman'] as const;

export const CI_STATUSES = ['tests', 'lint', 'docs'];

export type Policy = (typeof POLICIES | typeof BACKENDS)[number];

export function withPolicies(setup: Setup, policies: readonly Policy[], seed: number): Setup {
  const random = new Random(seed + 1);
  const when = (policy: Policy, value: object) => policies.includes(policy) && value;
  const each = (all: object | undefined, more: (name: string) => unknown) =>
    all && Object.fromEntries(Object.entries(all).map(([name, one]) => [name, { ...one, ...more(name) }]));

  const gate = {
    ...when('batches', { batch: { size: random.pick([2, 3, 8]), waitMs: random.pick([0, 500, 5000]) } }),
    ...when('reuse', { postReview: random.chance(0.3) }),
    ...when('external', { postReview: true }),
  };
  const job = {
    ...when('flaky', { retriesOnFailure: random.between(1, 2) }),
    ...when('reuse', { reuseMs: 3_600_000 }),
  };
  const unlaned = random.pick(['lib', 'solo', 'none']);
  const { jobs: added, ...site } = backendsOf(policies, random);

  const edited = ({ pipelines, jobs, projects, ...rest }: Setup) => ({
    ...rest,
    ...(pipelines && { pipelines: each(pipelines, (name) => name === 'gate' && gate) }),
    ...(jobs && { jobs: each({ ...jobs, ...added }, () => job) }),
    ...(projects && {
      projects: each(projects, (name) => name !== unlaned && when('lanes', { lanes: true })),
    }),
  });
  const edits = Object.entries(setup.edits!).map(([name, edit]) => [name, edited(edit)]);
  return { ...edited(setup), ...site, edits: Object.fromEntries(edits) };
}

/** A second external job depends on the first, and shares its branch. Pipelines that push nothing read statuses. */
function backendsOf(policies: readonly Policy[], random: Random): Setup {
  const jenkins = policies.includes('gearman') && { jenkins: { usesGearman: true, semaphores: ['db'] } };
  if (!policies.includes('external')) return { jobs: { ...jenkins } };

  const limits = { timeoutMs: 60_000, postedBy: [CI_ACCOUNT], required: random.pick([[], [], ['lib']]) };
  const jobs = {
    ...jenkins,
    ci: externalJob({ statuses: ['tests', 'lint'], ...limits }, { failsFast: random.chance(0.3) }),
    docs: externalJob(
      { statuses: ['docs'], ...limits },
      { dependencies: [random.pick(['ci', 'test'])], pipelines: ['gate'] },
    ),
  };
  const ci = { statuses: CI_STATUSES, namesBranches: random.chance(0.5) };
  return {
    jobs,
    ci,
    external: { maxBuilds: random.pick([2, 100]), pollIntervalMs: 10_000, warnAfterMs: 15_000 },
  };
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

/** The CI answers in any manner, and a stranger may claim that all is well. */
export function ciStep(random: Random, run: CiRun, isBroken: boolean): string {
  const [patch, verdict] = [run.name.replace('ci for ', ''), isBroken ? 'failure' : 'success'];

  return random.weighted([
    [8, `ci ${patch} ${verdict}`],
    [10, `ci ${patch} ${verdict} ${random.pick(['late', 'twice', 'reversed', 'unheard', 'never'])}`],
    [4, `ci ${patch} ${random.pick(['pending', verdict])} of ${random.pick(CI_STATUSES)}`],
    [1, `ci ${patch} ${random.pick(['cancelled', 'failure'])}`],
    [2, `claim ${patch}`],
  ]);
}
