/** Invents a site from a seed, and then what people, jobs and machines do to it. */
import { CHECK, GATE, POST, type SimConfig } from './config.ts';
import type { SimBuild } from './executor.ts';
import { Faults } from './faults.ts';
import type { SimChange } from './forge.ts';
import type { Weather } from './machine.ts';
import { CI_STATUSES, ciStep, editsOf, operatorStep, type Policy } from './policies.ts';
import { Random } from './random.ts';
import type { Setup, World } from './world.ts';

const NAMES = [...'ABCDEFGHIJKLMNOPQRSTUVWXYZ'];

export function inventSite(seed: number): { setup: Setup; weather: Weather } {
  const random = new Random(~seed);
  const maybe = <T>(value: T, probability = 0.5) => (random.chance(probability) ? value : undefined);

  const gate = {
    ...GATE,
    reports: maybe(['start', 'dequeue'] as const),
    window: { initial: random.pick([0, 2, 20]), floor: 1 },
  };
  const pipelines = {
    gate,
    ...maybe({ check: CHECK }),
    ...maybe({ post: { ...POST, manager: random.pick(['supercedent', 'serial']) } }, 0.2),
  };
  const jobs = {
    test: {
      nodes: maybe(['vm+vm', 'metal'], 0.3),
      semaphores: maybe(['db']),
      failsFast: random.chance(0.3),
      sharedKey: maybe('test'),
    },
    ...maybe({
      image: {
        nodes: maybe(['metal'], 0.3),
        provides: ['image'],
        holdsFollowingChanges: random.chance(0.2),
        semaphores: maybe(['global', 'db'], 0.3),
      },
    }),
  };
  const children = {
    use: {
      nodes: maybe(['metal'], 0.3),
      dependencies: ['image'],
      requires: maybe(['image']),
      voting: random.chance(0.7),
      semaphores: maybe(['db'], 0.2),
    },
  };
  const shared = { queue: 'shared', cycles: true };

  const setup = {
    pipelines,
    jobs: { ...jobs, ...('image' in jobs && children) },
    projects: { app: shared, lib: shared, solo: {}, ...maybe({ far: shared }, 0.3) },
    semaphores: { db: random.between(1, 3) },
    nodes: ['n1', 'n2', 'n3'].slice(0, random.between(1, 3)),
    slots: random.pick([1, 3, 20]),
    providers: [
      { name: 'cloud', labels: ['vm'], capacity: random.between(2, 6), attempts: 2 },
      { name: 'rack', labels: ['metal'], capacity: random.between(2, 4) },
    ],
    relativePriority: random.chance(0.5),
    remoteForge: random.chance(0.4),
  } as Setup & SimConfig;

  const edits: Setup['edits'] = {
    narrow: {
      pipelines: { ...setup.pipelines, gate: { ...GATE, window: { initial: 1, floor: 1 } } },
      semaphores: { db: 1 },
    },
    'more-jobs': { jobs: { ...setup.jobs, lint: {} } },
    'no-gate': { pipelines: { check: CHECK } },
    'no-lib': {
      projects: Object.fromEntries(Object.entries(setup.projects).filter(([name]) => name !== 'lib')),
    },
  };
  const weather = {
    maxDelayMs: random.pick([2, 10, 40]),
    errors: random.pick([0, 0.01]),
    repeats: 0.03,
    stalls: random.pick([0.001, 0.01]),
  };
  return { setup: { ...setup, edits }, weather };
}

export class Generator {
  /** Changes that an operator's step may rightly have kept from a result. */
  readonly #disturbed = new Set<string>();
  readonly #world: World;
  readonly #random: Random;
  readonly #policies: readonly Policy[];
  readonly #faults: Faults;
  #tagCount = 0;
  readonly #stopping = new Set<string>();
  /** Whether the gate or a project is missing from the configuration. */
  #isGutted = false;
  /** Whether the site may still run with such a configuration. */
  #mayRunGutted = false;

  constructor(world: World, policies: readonly Policy[]) {
    this.#policies = policies;
    this.#world = world;
    this.#random = world.random;
    this.#faults = new Faults(world.random, policies.includes('external'));
  }

  next(): string | undefined {
    this.#noticeMending();

    const open = [...this.#world.forge.changes.values()].filter(({ state }) => state === 'open');
    const some = (changes: SimChange[], step: (change: SimChange) => string) => () =>
      changes.length > 0 ? step(this.#random.pick(changes)) : undefined;
    const needed = open.filter(({ name }) => open.some(({ patch }) => patch.needs.includes(name)));
    const builtOn = open.filter(({ patch: { id } }) =>
      open.some(({ patch }) => patch.ancestors.includes(id)),
    );
    const approved = open.filter((change) => change.approved);

    return this.#random.weighted<() => string | undefined>([
      [12, () => this.#propose(open)],
      [
        16,
        some(
          open.filter((change) => !change.approved),
          ({ name }) => `approve ${name}`,
        ),
      ],
      [3, some(open, (change) => this.#amend(change, open))],
      [2, some(builtOn, (change) => this.#amend(change, open))],
      [3, some(needed, (change) => this.#amend(change, open))],
      [1, some(open, ({ name }) => `${this.#random.pick(['abandon', 'merge-by-hand'])} ${name}`)],
      [1, some(approved, ({ name }) => `unapprove ${name}`)],
      [3, some(open, ({ name }) => `${this.#random.pick(['recheck', 'comment'])} ${name}`)],
      [2, () => `push ${this.#random.pick(['app', 'lib'])}`],
      [40, () => this.#jobStep()],
      [2, some(approved, ({ name }) => `sluice promote gate ${name}`)],
      [1, some(open, (change) => this.#interfere(change))],
      [2, () => `sluice ${this.#random.pick(['pause', 'resume', 'resume'])} gate`],
      [this.#isGutted ? 15 : 1.5, () => this.#reconfigure()],
      [5, () => this.#machineStep()],
      [6, () => this.#delayAnswers()],
      [this.#faults.mayEnd ? 8 : 3, () => this.#faults.next()],
      [1, () => `tag ${this.#random.pick(['app', 'lib'])} v${++this.#tagCount}`],
      [1, () => this.#random.pick(['outage cloud', 'outage rack:0', 'repair'])],
      // A policy shows best in a long queue.
      [this.#policies.length > 0 ? 15 : 0, () => this.#propose(open)],
      [this.#policies.length > 0 ? 5 : 0, () => operatorStep(this.#random, this.#policies, approved)],
      [15 * Math.min(4, this.#world.ci.running().length), () => this.ciStep()],
      [
        this.#policies.includes('external') ? 3 : 0,
        some(open, ({ patch }) => `post ${this.#random.pick(CI_STATUSES)} success on ${patch.id}`),
      ],
      [this.#policies.includes('gearman') ? 1.5 : 0, () => 'reconnect-gearman'],
    ])();
  }

  isOwedResult(name: string): boolean {
    return !this.#mayRunGutted && !this.#disturbed.has(name);
  }

  /** The steps that put every machine and setting right again. */
  recovery(): string[] {
    const machines = [...this.#world.nodes].flatMap(([name, { machine }]) => {
      if (machine.state === 'frozen') return [`thaw ${name}`];
      return machine.state === 'dead' ? [`boot ${name}`] : [];
    });
    const delayed = [...this.#world.held.keys()].map((type) => `release ${type}`);
    return [
      ...this.#faults.mendAll(),
      ...machines,
      ...delayed,
      'repair',
      'sluice resume',
      ...(this.#policies.includes('freezes') ? ['sluice thaw'] : []),
    ];
  }

  verdictOf(build: SimBuild): string {
    return `${this.#isBroken(build) ? 'fail' : 'pass'} ${build.name}`;
  }

  /** Call this only while the CI is running something. */
  ciStep(): string {
    const run = this.#random.pick(this.#world.ci.running());
    return ciStep(this.#random, run, this.#isBroken(run));
  }

  /** A job fails exactly when it sees something broken, or two changes that clash. */
  #isBroken(build: { sees: string[] }): boolean {
    const { forge } = this.#world;
    const fresh = build.sees.filter((id) => !forge.merged().includes(id));
    const traitsOf = (ids: string[]) => ids.flatMap((id) => forge.patches.get(id)?.traits ?? []);
    const clashes =
      traitsOf(fresh).includes('clashes') &&
      traitsOf([...new Set(build.sees)]).filter((trait) => trait === 'clashes').length > 1;
    return traitsOf(fresh).includes('broken') || clashes;
  }

  #propose(open: SimChange[]): string | undefined {
    const random = this.#random;
    const name = NAMES[this.#world.forge.changes.size];
    if (!name) return undefined;

    const other = open.length > 0 && random.chance(0.4) ? random.pick(open) : undefined;
    const relation = other && random.pick(['on', 'needs', 'needs', 'conflicts']);
    const project =
      other && relation !== 'needs'
        ? other.project
        : random.pick(['app', ...Object.keys(this.#world.setup.projects!)]);
    const trait = random.weighted([
      [20, ''],
      [3, 'broken'],
      [3, 'clashes'],
      [1, 'misconfigured'],
      [1, 'poison'],
      [0.5, 'cursed'],
      [1, 'adds:extra'],
    ]);

    const traits = [trait, this.#policies.includes('lanes') && editsOf(random)].filter(Boolean);
    const proposal = [
      `propose ${name} in ${project}`,
      other && `${relation} ${other.name}`,
      traits.length > 0 && `is ${traits}`,
    ];
    return proposal.filter(Boolean).join(' ') + (random.chance(0.6) ? `; approve ${name}` : '');
  }

  /** A new patchset that needs a change that needs it makes a cycle. */
  #amend({ name }: SimChange, open: SimChange[]): string {
    const partner = open.find(({ patch }) => patch.needs.includes(name));
    const step = `propose ${name}${partner ? ` needs ${partner.name}` : ''}`;
    return this.#random.chance(0.7) ? `${step}; approve ${name}` : step;
  }

  #interfere({ name }: SimChange): string {
    this.#disturbed.add(name);
    return `sluice ${this.#random.pick(['enqueue', 'dequeue'])} gate ${name}`;
  }

  #reconfigure(): string {
    const edit = this.#random.pick(['', ...Object.keys(this.#world.setup.edits!)]);
    this.#isGutted = edit.startsWith('no-');
    this.#mayRunGutted ||= this.#isGutted;
    return `${`edit ${edit}`.trim()}; sluice reconfigure`;
  }

  /** Any change that is older than the mended configuration may have been approved when it had no gate. */
  #noticeMending(): void {
    if (this.#isGutted || !this.#mayRunGutted || !this.#world.isReconfigured()) return;

    for (const name of this.#world.forge.changes.keys()) this.#disturbed.add(name);
    this.#mayRunGutted = false;
  }

  #jobStep(): string | undefined {
    const running = this.#world.runningBuilds().filter(({ state }) => state === 'running');
    if (running.length === 0) return undefined;

    const build = this.#random.pick(running);
    const verdict = this.verdictOf(build);
    const mayPause = build.request.definition === 'image' && verdict.startsWith('pass');
    return this.#random.weighted([
      [20, verdict],
      [
        mayPause ? 15 : 0,
        `pause ${build.name} returning {"zuul":{"artifacts":[{"name":"${build.subject}"}]}}`,
      ],
      [1, `${this.#random.pick(['fail', 'time-out', 'print-failure'])} ${build.name}`],
      [2, `${this.#random.pick(['fail-pre-run', 'abort'])} ${build.name}`],
    ]);
  }

  /** Makes an answer outlive the test that asked for it, which the weather alone seldom does. */
  #delayAnswers(): string {
    const [held] = this.#world.held.keys();
    if (held) return `release ${held}`;
    const ofPolicies = this.#policies.length > 0 ? ['survey', 'refit', 'digest-inputs'] : [];
    if (this.#policies.includes('external') && this.#random.chance(0.5))
      return `hold ${this.#random.pick(['push-branch', 'push-branch answers', 'read-statuses answers', 'delete-branches'])}`;
    return `hold ${this.#random.pick(['speculate', 'speculate', 'freeze', 'land', 'create-node', ...ofPolicies])} answers`;
  }

  #machineStep(): string | undefined {
    const [name, { machine }] = this.#random.pick([...this.#world.nodes]);

    if (machine.state === 'frozen') return `thaw ${name}`;
    if (machine.state === 'dead') {
      this.#stopping.delete(name);
      return `boot ${name} ${this.#random.between(-3000, 3000)}`;
    }
    if (this.#stopping.has(name)) return undefined;

    const step = this.#random.pick([
      `kill ${name}; boot ${name}`,
      `kill ${name}`,
      `freeze ${name}; wait 7s`,
      `freeze ${name}`,
      `stop ${name}`,
    ]);
    if (step.startsWith('stop')) this.#stopping.add(name);
    return step;
  }
}
