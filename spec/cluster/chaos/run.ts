/** Three NATS servers and three nodes gate changes at a local forge and at a remote one, while faults follow one another. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';

import { APP } from '../../forges/forge.ts';
import { GitlabForge } from '../../forges/gitlab.ts';
import { LocalForge } from '../../forges/local.ts';
import { Random } from '../../simulator/random.ts';
import { TestSite } from '../../support/site.ts';
import { Cluster } from '../cluster.ts';
import { linesIn, violationsIn, type Submitted } from './checker.ts';
import { faultNames, FAULTS } from './faults.ts';

const MAX_OUTSTANDING = 12;
const STALL_MS = 150_000;

/** Locks die with their processes, so a job that finds both taken really is a third. */
const jobScript = (folder: string) => `
exec 8>${folder}/slot-1 9>${folder}/slot-2
flock -n 8 || flock -n 9 || flock -n 8 || echo "$ZUUL_UUID" >> ${folder}/exceeded
if [ $ZUUL_PROJECT = probe ]; then
  echo "$ZUUL_CHANGE" >> ${folder}/probes
  until [ $(sort -u ${folder}/probes | wc -l) -ge 2 ]; do sleep 0.05; done
  echo "$ZUUL_CHANGE" >> ${folder}/together
fi
sleep 0.2
! ls bad* 2>/dev/null || exit 1
git rev-parse 'HEAD^{tree}' >> ${folder}/passed
`;

const CONFIGURATION = `
- job: {name: base, parent: null}
- semaphore: {name: lab, max: 2}
- job: {name: test, run: test.sh, semaphores: lab}
- pipeline:
    name: gate
    manager: dependent
    window: 4
    window-ceiling: 4
    trigger: {near: [{event: change-approved}], far: [{event: gl_merge_request, action: approved}]}
    success: {near: {merge: true}, far: {merge: true}}
    failure: {near: {}, far: {}}
- project: {name: '^.*(app|probe)$', gate: {jobs: [test]}}
`;

export interface ChaosPlan {
  folder: string;
  seed: number;
  faults: number;
  say?: (line: string) => void;
}

export async function runChaos({ folder, seed, faults, say = () => undefined }: ChaosPlan) {
  const [near, far] = [new LocalForge(join(folder, 'near')), new GitlabForge(join(folder, 'far'))];
  await far.start();
  const cluster = new Cluster(writeSite(folder, near, far));
  const load = new Load(near, far, new Random(seed + 1));
  far.receiver = (headers, body) => deliver(cluster, headers, body, load);

  try {
    await cluster.startNats();
    for (let n = 0; n < 3; n++) await cluster.add();
    await Promise.all(cluster.nodes.map((node) => node.launch().ready));

    const counts = await inflict(cluster, new Random(seed), faults, load, say);
    await load.drain(cluster);

    for (const file of ['one', 'two']) near.approve(near.propose({ [file]: '' }, { project: 'probe' }));
    for (
      const startMs = Date.now();
      linesIn(folder, 'together').length < 2 && Date.now() - startMs < STALL_MS;
    )
      await delay(100);

    const violations = [...violationsIn(folder, load.submitted), ...far.faults];
    return { counts, violations, changes: load.submitted.length };
  } finally {
    load.end();
    await Promise.all([cluster.stop(), far.stop()]);
    for (const node of cluster.nodes) writeFileSync(join(folder, `${node.name}.log`), node.log);
  }
}

async function inflict(
  cluster: Cluster,
  random: Random,
  faults: number,
  load: Load,
  say: (line: string) => void,
) {
  const counts: Record<string, number> = {};
  const names = faultNames(random);

  load.begin();
  for (let n = 1; n <= faults; n++) {
    const name = names.next().value;
    await delay(random.between(200, 2000));
    // A fault that finds nothing going on tests little, so after each few the site must show that it is working.
    if (n % 4 === 1) await load.progress(cluster);

    say(`${n}. ${name} (${load.reported} of ${load.submitted.length} changes done)`);
    await FAULTS[name]!(cluster, random);
    counts[name] = (counts[name] ?? 0) + 1;
  }
  return counts;
}

function writeSite(folder: string, near: LocalForge, far: GitlabForge): TestSite {
  const sectionOf = (name: string, { driver, settings }) => [
    `[connection ${name}]`,
    ...Object.entries({ driver, ...settings }).map((pair) => pair.join('=')),
  ];
  const site = new TestSite(folder, {
    projects: {},
    settings: ['max_builds=2', ...sectionOf('near', near), ...sectionOf('far', far)],
  });
  site.config.push({ 'zuul.yaml': CONFIGURATION, 'test.sh': jobScript(folder) });
  for (const make of [() => near.repo(), () => near.repo('probe'), () => far.repo()]) make();

  const source = {
    local: { 'config-projects': ['config'] },
    near: { 'untrusted-projects': [APP, 'probe'] },
    far: { 'untrusted-projects': [APP] },
  };
  writeFileSync(join(folder, 'main.yaml'), JSON.stringify([{ tenant: { name: 'main', source } }]));
  return site;
}

/** As an operator who redelivers: until some node has acknowledged it, and never after. */
async function deliver(
  { nodes }: Cluster,
  headers: Record<string, string>,
  body: string,
  load: Load,
): Promise<number> {
  for (let tries = 0; !load.isOver; tries++) {
    const url = await Promise.race([
      nodes[tries % nodes.length]?.run?.ready.catch(() => undefined),
      delay(200),
    ]);
    const request = { method: 'POST', headers, body, signal: AbortSignal.timeout(3000) };
    const reply = url && (await fetch(`${url}/api/connection/far/payload`, request).catch(() => undefined));
    if (reply?.ok) break;
    await delay(100);
  }
  return 200;
}

class Load {
  readonly submitted: Submitted[] = [];
  isOver = false;
  readonly #forges;
  readonly #random: Random;
  #outstanding: Submitted[] = [];
  #timer?: NodeJS.Timeout;

  constructor(near: LocalForge, far: GitlabForge, random: Random) {
    this.#forges = [near, near, far];
    this.#random = random;
  }

  get reported(): number {
    return this.submitted.length - this.#outstanding.length;
  }

  begin(): void {
    this.#timer = setInterval(() => this.#look().length < MAX_OUTSTANDING && this.#submit(), 500);
  }

  /** Waits for one more change to be done. It does for the nodes what a service manager would. */
  async progress({ nodes }: Cluster): Promise<void> {
    for (const [before, startMs] = [this.reported, Date.now()]; this.reported === before; await delay(250)) {
      if (Date.now() - startMs > STALL_MS)
        throw new Error(
          `Nothing has been done for ${STALL_MS / 1000} s. Waiting: ${this.#outstanding.map(({ file }) => file)}`,
        );
      for (const node of nodes) if (!node.isRunning) node.launch();
      this.#look();
    }
  }

  async drain(cluster: Cluster): Promise<void> {
    clearInterval(this.#timer);
    while (this.#outstanding.length > 0) await this.progress(cluster);
  }

  end(): void {
    clearInterval(this.#timer);
    this.isOver = true;
  }

  /** Each forge's are done in order, so only the first few need be asked. */
  #look(): Submitted[] {
    const waiting = new Set();
    this.#outstanding = this.#outstanding.filter(({ forge, change }) => {
      if (!waiting.has(forge) && forge.reports(change).length > 0) return false;
      return waiting.add(forge);
    });
    return this.#outstanding;
  }

  #submit(): void {
    const forge = this.#random.pick(this.#forges);
    const file = `${this.#random.chance(0.1) ? 'bad' : 'good'}-${this.submitted.length}`;
    const change = forge.propose({ [file]: '' });
    forge.approve(change);

    for (const list of [this.submitted, this.#outstanding]) list.push({ forge, change, file });
  }
}
