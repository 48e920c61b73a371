/** Three NATS servers and three nodes gate changes at a local forge and at a remote one, while faults follow one another. */
import { cpSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';

import { APP } from '../../forges/forge.ts';
import { GitlabForge } from '../../forges/gitlab/forge.ts';
import { LocalForge } from '../../forges/local.ts';
import { Random } from '../../simulator/random.ts';
import { Disk } from '../../support/disk.ts';
import { TestSite } from '../../support/site.ts';
import { Cluster } from '../cluster.ts';
import { linesIn, releasedWrongly, violationsIn } from './checker.ts';
import { faultNames, FAULTS, type Disks } from './faults.ts';
import { Load, STALL_MS } from './load.ts';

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
- job: {name: publish, run: publish.sh}
- pipeline:
    name: release
    manager: independent
    trigger: {near: [{event: ref-updated, ref: ^refs/tags/}]}
    success: {near: {}}
    failure: {near: {}}
- project: {name: '^.*(app|probe)$', gate: {jobs: [test]}, release: {jobs: [publish]}}
`;

export interface ChaosPlan {
  folder: string;
  seed: number;
  faults: number;
  say?: (line: string) => void;
}

export async function runChaos({ folder, seed, faults, say = () => undefined }: ChaosPlan) {
  const [near, far] = [new LocalForge(join(folder, 'near')), new GitlabForge(join(folder, 'far'))];
  const repositories = new Disk(near.settings.root);
  await far.start();
  const cluster = new Cluster(writeSite(folder, near, far));
  const load = new Load(near, far, new Random(seed + 1));
  far.receiver = (headers, body) => deliver(cluster, headers, body, load);

  const diskFor = (name: string) => [1, 2, 3].map((n) => new Disk(join(folder, `${name}-${n}`)));
  const disks: Disks = {
    repositories,
    busyRepository: near.repo().path,
    stateDirs: diskFor('node'),
    stores: diskFor('nats/nats'),
    withoutAuthors: (fault) => load.without(fault),
  };

  // One old tag is packed, and one is loose.
  load.tag('old');
  near.repo().git('pack-refs');
  load.tag('old');

  try {
    await cluster.startNats();
    for (let n = 0; n < 3; n++) await cluster.add();
    await Promise.all(cluster.nodes.map((node) => node.launch().ready));

    const counts = await inflict({ cluster, disks, load }, new Random(seed), faults, say);
    await load.drain(cluster);

    for (const file of ['one', 'two']) near.approve(near.propose({ [file]: '' }, { project: 'probe' }));
    const isBusy = () =>
      linesIn(folder, 'together').length < 2 || releasedWrongly(folder, load.tags).length > 0;
    for (const startMs = Date.now(); isBusy() && Date.now() - startMs < STALL_MS;) await delay(250);

    const violations = [
      ...violationsIn(folder, load.submitted),
      ...releasedWrongly(folder, load.tags),
      ...far.faults,
    ];
    return { counts, violations, changes: load.submitted.length };
  } finally {
    load.end();
    await Promise.all([cluster.stop(), far.stop()]);
    for (const node of cluster.nodes) writeFileSync(join(folder, `${node.name}.log`), node.log);

    // A failure keeps its folder, and what is on a disk goes with the disk.
    cpSync(repositories.path, join(folder, 'repositories'), { recursive: true });
    for (const disk of [repositories, ...disks.stateDirs, ...disks.stores]) disk.remove();
  }
}

async function inflict(
  { cluster, disks, load }: { cluster: Cluster; disks: Disks; load: Load },
  random: Random,
  faults: number,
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
    await FAULTS[name]!(cluster, random, disks);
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
  site.config.push({
    'zuul.yaml': CONFIGURATION,
    'test.sh': jobScript(folder),
    'publish.sh': `echo $ZUUL_REF >> ${folder}/published`,
  });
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
