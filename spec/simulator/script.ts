/**
 * The steps that people, jobs and machines take. In a transcript each begins with `>`, and the lines after
 * it are what Sluice did. Scenarios and the generator speak the same language.
 */
import { pipelineAt, POOL, tenantAt } from '../../actors/addresses.ts';
import { behaviors } from '../../node/behaviors.ts';
import { describeRequest } from '../../actors/request-words.ts';
import { FLAKES_TOPIC, type TenantView } from '../../actors/tenant/actor.ts';
import { explain } from '../../cli/operator/why-change.ts';
import type { Command } from '../../model/command.ts';
import { UserError } from '../../model/faults/errors.ts';
import { Unavailable } from '../../model/faults/failure.ts';
import type { AttemptOutcome } from '../../model/job.ts';
import { changesOf, labelOf } from '../../model/speculation.ts';
import type { PipelineStatus } from '../../model/status.ts';
import { blockedWorkIn } from '../../runtime/cell/blocked-work.ts';
import { describeWait } from '../../web/wording.ts';
import { DEFAULT_CONFIG } from './config.ts';
import type { SimBuild } from './executor.ts';
import type { Proposal } from './forge.ts';
import type { World } from './world.ts';

/** What is left to show once the site has come to rest. */
type Epilogue = (() => Promise<void>) | undefined;

type Step = (world: World, words: string[]) => unknown;

const UNIT_MS = { ms: 1, s: 1000, m: 60_000, h: 3_600_000 };

const forEachChange =
  (act: (world: World, name: string) => void): Step =>
  (world, names) =>
    names.forEach((name) => act(world, name));

const endBuilds =
  (result: AttemptOutcome['result']): Step =>
  (world, words) =>
    forEachBuild(world, words, (build, returned) => build.end(result, returned));

const failWith =
  (errorOf: (type: string) => Error): Step =>
  (world, words) =>
    world.broken.set(words.join(' '), () => errorOf(words.join(' ')));

const STEPS: Record<string, Step> = {
  /** `propose A [in lib] [for stable] [on B] [needs B,C] [conflicts B] [is broken,adds:lint]`. Again, a patchset. */
  propose: ({ forge }, [name, ...words]) => forge.propose(name!, proposalOf(words)),
  /** A change that does not exist yet is proposed first. */
  approve: forEachChange(({ forge }, name) => {
    if (!forge.changes.has(name)) forge.propose(name);
    forge.approve(forge.change(name), true);
  }),
  unapprove: forEachChange(({ forge }, name) => forge.approve(forge.change(name), false)),
  abandon: forEachChange(({ forge }, name) => forge.abandon(forge.change(name))),
  comment: forEachChange(({ forge }, name) => forge.emit('comment-added', forge.change(name))),
  recheck: forEachChange(({ forge }, name) => {
    forge.emit('change-proposed', forge.change(name));
    if (forge.change(name).approved) forge.emit('change-approved', forge.change(name));
  }),
  'merge-by-hand': forEachChange(({ forge }, name) => forge.mergeByHand(forge.change(name))),
  push: ({ forge }, [project = 'app', branch = 'main']) => forge.push(project, branch),
  tag: ({ forge }, [project, name]) => forge.tag(project!, name!),
  /** The forge will not merge this change. */
  protect: ({ forge }, [name, ...reason]) => (forge.change(name!).refusal = reason.join(' ')),

  /** `pass test for A [returning JSON]`, or `pass A B` for all their running builds. */
  pass: endBuilds('SUCCESS'),
  fail: endBuilds('FAILURE'),
  'time-out': endBuilds('TIMED_OUT'),
  'fail-pre-run': endBuilds('RETRY'),
  abort: endBuilds('ABORTED'),
  pause: (world, words) => forEachBuild(world, words, (build, returned) => build.pause(returned)),
  'print-failure': (world, words) => forEachBuild(world, words, (build) => build.doom()),
  /** `need A db` begins a step with that semaphore, and `need A` ends it. */
  need: (world, [subject, ...names]) => forEachBuild(world, [subject!], (build) => build.need(names)),

  /** `ci B failure [of lint] [late]` has the CI's runs for that patch post a result. */
  ci: ({ ci }, [patch, state, ...words]) => {
    const only = words[0] === 'of' ? [words.splice(0, 2)[1]!] : undefined;
    const runs = ci.running(`ci for ${patch}`);
    if (runs.length === 0) throw new Error(`The CI runs nothing for ${patch}.`);
    for (const run of runs) ci.finish(run, state as never, words[0] as never, only);
  },
  /** `post tests success on A [by NAME]` puts a status on a patch's own commit, and `onto A` on its merge. */
  post: ({ ci, forge }, [name, state, where, id, , by]) => {
    const patch = forge.patches.get(id!)!;
    const { project, branch } = patch.change;
    const commit = where === 'on' ? id! : forge.mergeOnto(forge.tip(project, branch), patch);
    ci.postFromElsewhere(project, commit, name!, state as never, by);
  },
  /** A stranger posts every status as passed, on what the CI is building for that patch. */
  claim: ({ ci }, [patch]) => ci.running(`ci for ${patch}`).forEach((run) => ci.claim(run)),
  'protect-branches': ({ ci }, [word]) => (ci.isProtected = word !== 'off'),
  'revive-branch': ({ ci }) => ci.revive(ci.runs.at(-1)!),
  'reconnect-gearman': ({ nodes }) => {
    for (const { launcher, machine } of nodes.values()) if (machine.state === 'running') launcher?.connect();
  },

  outage: ({ cloud }, [where]) => cloud.outages.add(where!),
  repair: ({ cloud }) => cloud.outages.clear(),
  /** `autohold JOB SECONDS`, for one build of `app`. */
  autohold: (world, [job, seconds]) => {
    const target = {
      tenant: 'main',
      project: 'app',
      job,
      reason: '',
      count: 1,
      keepSeconds: Number(seconds),
    };
    world.post(POOL, { type: 'add-hold', hold: { id: world.random.id(), ...target } });
  },
  'pause-executor': (world, [node]) => world.post(POOL, { type: 'pause-executor', node, paused: true }),
  'resume-executor': (world, [node]) => world.post(POOL, { type: 'pause-executor', node, paused: false }),

  /** `hold land` delays those requests, and `hold land answers` their answers. */
  hold: (world, words) => world.held.set(words.join(' '), []),
  release: (world, words) => {
    for (const release of world.held.get(words.join(' '))!) release();
    world.held.delete(words.join(' '));
  },
  /** Lets new ones through, while those that were held go on waiting. */
  overtake: (world, words) => {
    world.held.set(`earlier ${words.join(' ')}`, world.held.get(words.join(' '))!);
    world.held.delete(words.join(' '));
  },
  /** These make a type of request, or its answers, fail in a lasting, an unclear and a passing way. */
  break: failWith((type) => new UserError(`The ${type} request broke.`)),
  garble: failWith((type) => new Error(`The ${type} request went wrong.`)),
  starve: failWith(() => Object.assign(new Error('No space left on device.'), { code: 'ENOSPC' })),
  refuse: failWith(() => new Unavailable('The forge refuses api_token.')),
  'fill-store': ({ broker }) => (broker.isFull = true),
  'free-store': ({ broker }) => (broker.isFull = false),
  'back-up': (world) => (world.restoreBackup = world.broker.backUp()),
  restore: (world) => {
    world.restoreBackup!();
    world.promises.restored();
  },
  /** `trap pipeline configure` makes the next such handler throw. */
  trap: (world, words) => world.traps.add(words.join(' ')),
  mend: (world, words) => world.broken.delete(words.join(' ')),

  boot: (world, [name, skewMs = '0']) => world.startNode(name!, Number(skewMs)),
  kill: (world, [name]) => world.nodes.get(name!)!.machine.silence('dead'),
  stop: (world, [name]) => void world.nodes.get(name!)!.stop(),
  freeze: (world, [name]) => world.nodes.get(name!)!.machine.silence('frozen'),
  thaw: (world, [name]) => {
    world.nodes.get(name!)!.machine.thaw();
    world.broker.work.dispatch();
  },
  wait: (world, [duration]) => {
    const [, count, unit] = /^(\d+)(ms|s|m|h)$/.exec(duration!)!;
    return world.clock.run(Number(count) * UNIT_MS[unit as 's']);
  },

  /** Changes the configuration to one of the setup's `edits`, or with no name back to the first. */
  edit: (world, [name]) => {
    const { edits, ...first } = world.setup;
    if (name && !edits?.[name]) throw new Error(`There is no edit called ${name}.`);
    world.config = { ...DEFAULT_CONFIG, ...first, ...(name ? edits![name] : {}) };
  },
};

export async function perform(world: World, line: string): Promise<Epilogue> {
  world.observe(`> ${line}`);
  let epilogue: Epilogue;

  // Steps that are joined by a semicolon happen at the same moment.
  for (const part of line.split('; ')) {
    const [verb = '', ...words] = part.split(' ');
    if (verb === 'sluice') epilogue = operate(world, words);
    else if (STEPS[verb]) await STEPS[verb](world, words);
    else throw new Error(`There is no step called ${verb}.`);
  }
  return epilogue;
}

function proposalOf(words: string[]): Proposal {
  const after = (word: string) => (words.includes(word) ? words[words.indexOf(word) + 1] : undefined);
  const list = (word: string) => after(word)?.split(',');
  return {
    project: after('in'),
    branch: after('for'),
    on: after('on'),
    needs: list('needs'),
    conflicts: list('conflicts'),
    traits: list('is'),
  };
}

function forEachBuild(world: World, words: string[], act: (build: SimBuild, returned?: never) => void): void {
  const [target = '', json] = words.join(' ').split(' returning ');
  const names = target.includes(' for ') ? [target] : target.split(' ');

  for (const wanted of names) {
    const builds = world.runningBuilds().filter(({ name, subject }) => name === wanted || subject === wanted);
    if (builds.length === 0) throw new Error(`Nothing is running as "${wanted}".`);
    for (const build of builds) act(build, json && JSON.parse(json));
  }
}

/** `sluice VERB [PIPELINE] [CHANGES or PROJECT@BRANCH]`, for the first tenant. */
function operate(world: World, [verb, pipeline, ...names]: string[]): Epilogue {
  const tenant = world.config.tenants[0] ?? '';
  const status = () => world.broker.view(pipelineAt(tenant, pipeline!)) as Promise<PipelineStatus>;
  const selectors = names.map((name) => {
    const [project = '', branch] = name.split('@');
    const change = world.forge.changes.get(name);
    return branch
      ? { project, ref: `refs/heads/${branch}` }
      : { project: change?.project ?? 'app', change: String(change?.number ?? name) };
  });

  if (verb === 'status') return async () => showQueues(world, await status());
  if (verb === 'why') {
    return async () => {
      const { summary, details } = explain(await status(), selectors[0] as never);
      world.observe(`says ${[summary, ...details].join(' ')}`);
    };
  }

  if (verb === 'waits') return async () => showWaits(world);
  if (verb === 'cells') return async () => world.observe(`says ${world.broker.leasedCells.join(' ')}`);
  if (verb === 'flaky') return () => showFlakes(world, tenant);

  if (verb === 'quarantine') world.promises.policies.quarantined.add(pipeline!);
  if (verb === 'enqueue') world.promises.forced.add(names[0]!);
  const type = verb === 'enqueue' && 'ref' in selectors[0]! ? 'enqueue-ref' : verb;
  const command = {
    type,
    pipeline,
    selector: selectors[0],
    selectors,
    ...policyOf(world, verb!, pipeline!, names),
  } as Command;
  const [id] = verb === 'reconfigure' ? world.reconfigure() : [world.command(tenant, command)];

  return async () => {
    const { receipts } = (await world.broker.view(tenantAt(tenant))) as TenantView;
    const receipt = receipts.find((one) => one.command === id);
    const text = receipt?.text.replaceAll('\n', ' ').replace(/freeze [0-9a-f]{8}/, 'freeze ID');
    if (receipt) world.observe(`${receipt.ok ? 'says' : 'refuses'} ${text}`);
  };
}

/** `freeze-merges PIPELINE PROJECT`, and `quarantine JOB`, which lasts a minute, or `unquarantine JOB`. */
function policyOf({ clock }: World, verb: string, job: string, projects: string[]) {
  if (verb === 'freeze-merges') return { freeze: { reason: 'A release.', projects } };
  return { job, quarantine: { job, untilMs: clock.nowMs + 60_000, reason: 'It is flaky.' } };
}

async function showFlakes(world: World, tenant: string): Promise<void> {
  const topic = `${FLAKES_TOPIC}${world.clock.nowMs}`;
  const { flakes } = await world.broker.view(tenantAt(tenant), { about: 'topic', topic });
  const described = flakes.map(({ job, project, failures }) => `${job} of ${project} ${failures}`);
  world.observe(`says ${described.join(', ') || 'no flakes'}`);
}

function showWaits(world: World): void {
  const lines = world.broker.stores().flatMap((store) => {
    const { retries, deadLetters, waits } = blockedWorkIn(store, behaviors);
    return [
      ...retries.map(({ request, state }) => ({
        ...describeRequest(request),
        why: state.reason,
        state: 'waiting',
      })),
      ...deadLetters.map(({ envelope, reason }) => ({
        ...describeRequest(envelope),
        why: reason,
        state: 'set-aside',
      })),
      ...waits,
    ].map(describeWait);
  });
  for (const line of lines.length > 0 ? [...new Set(lines)].sort() : ['Nothing waits.'])
    world.observe(`says ${line}`);
}

function showQueues(world: World, { queues }: PipelineStatus): void {
  for (const { name, window, items } of queues) {
    const described = items.map(({ subject, cycle, phase }) => {
      const labels = cycle ?? changesOf([subject]);
      return `${labels.map(({ label }) => label).join('+') || labelOf(subject)} ${phase}`;
    });
    world.observe(`says ${name}${window > 0 ? ` (window ${window})` : ''}: ${described.join(', ')}`);
  }
}
