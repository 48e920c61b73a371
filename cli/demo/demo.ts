import { once } from 'node:events';
import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { checkGit } from '../../git/process/command.ts';
import { messageOf, UserError } from '../../model/faults/errors.ts';
import { createLogger } from '../../monitoring/log.ts';
import { loadSite } from '../../node/site.ts';
import { launchNode, type LaunchedNode } from '../../node/start.ts';
import { PortError } from '../../web/listen.ts';
import { describeWrapper, repositoryOf } from '../init/site-files.ts';
import { quoted, say, styled } from '../terminal.ts';
import { DemoCluster } from './cluster.ts';
import { play, type DemoOutcome } from './play.ts';
import { CHANGES, PROJECTS, type DemoChange } from './sample-changes.ts';
import { SampleSite } from './sample-site.ts';
import { faultsIn } from './verify.ts';

export interface DemoOptions {
  readonly exit?: boolean;
  readonly port?: number;
  readonly pace?: number;
  readonly nodes?: number;
}

const DEFAULT_PORT = 9000;
const LOG_FILE = 'node.log';
const MAX_LOG_LINES_SHOWN = 10;

class Interrupted extends UserError {}

export async function demo(options: DemoOptions): Promise<void> {
  await checkGit();

  // The sample projects' tests need Node, which may not be on PATH.
  process.env.PATH = [process.env.PATH, dirname(process.execPath)].join(delimiter);

  const ending = new AbortController();
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
    process.on(name, () => ending.abort(new Interrupted('The demo was stopped before its end.')));
  }

  const sample = new SampleSite(await makeFolder());
  try {
    await sample.create(options.port ?? DEFAULT_PORT, options.pace ?? (options.exit ? 1 : 4));
    await runNode(sample, options, ending);
  } catch (error) {
    if (!(error instanceof Interrupted)) await showLog(sample);
    if (options.exit || !(error instanceof Interrupted)) throw error;
  } finally {
    await rm(sample.folder, { recursive: true, force: true, maxRetries: 5 });
  }
}

function makeFolder(): Promise<string> {
  return mkdtemp(join(tmpdir(), 'sluice-demo-')).catch((error: unknown) => {
    throw new UserError(
      `Cannot make a folder for the demo (${messageOf(error)}). Set TMPDIR to a writable one.`,
    );
  });
}

async function runNode(sample: SampleSite, options: DemoOptions, ending: AbortController): Promise<void> {
  const { signal } = ending;
  const cluster = new DemoCluster(sample, options.nodes ?? 1);
  let node: LaunchedNode | undefined;

  try {
    await cluster.startServers();
    node = await start(sample, options.port);
    void node.failed.then((error) => ending.abort(error));
    if (!node.view) throw new Error('A node with every role has a view.');

    printIntroduction(sample, node);
    await cluster.addNodes(node.view, signal);
    await verifyAndSummarize(sample, await play(sample, node.view, signal));
    if (options.exit) return;

    printHints(sample, node, cluster);
    if (!signal.aborted) await once(signal, 'abort');
    signal.throwIfAborted();
  } finally {
    await cluster.stop(() => node?.stop());
  }
}

async function start(sample: SampleSite, wantedPort: number | undefined): Promise<LaunchedNode> {
  const site = await loadSite(sample.siteFile);
  const log = createLogger({ level: 'warn', file: join(sample.folder, LOG_FILE) });

  try {
    return await launchNode(site, { log });
  } catch (error) {
    if (!(error instanceof PortError)) throw error;
    if (wantedPort === undefined) return launchNode({ ...site, web: { ...site.web, port: 0 } }, { log });
    throw new UserError(`Port ${wantedPort} is in use or reserved. Give another with --port, or 0 for any.`);
  }
}

function printIntroduction(sample: SampleSite, { url = '' }: LaunchedNode): void {
  say(`Sluice is gating ${PROJECTS.join(' and ')} in ${sample.folder}`);
  say(describeWrapper(sample.wrapper));
  say();
  console.log(`Live status: ${styled('bold', url)}`);
}

async function verifyAndSummarize(sample: SampleSite, outcome: DemoOutcome): Promise<void> {
  const landed = new Set<DemoChange>();
  for (const change of CHANGES) if (await sample.hasLanded(change)) landed.add(change);

  const faults = faultsIn(outcome, landed);
  if (faults.length > 0) throw new UserError(['The demo did not end as it should:', ...faults].join('\n  '));

  say();
  say(`${landed.size} changes merged and ${CHANGES.length - landed.size} were refused, so main never broke.`);
  for (const { label, whyRefused } of CHANGES) {
    if (whyRefused) console.log(`  ${label}\n    ${whyRefused}`);
  }
}

function printHints(sample: SampleSite, { url = '' }: LaunchedNode, cluster: DemoCluster): void {
  say();
  say(`The results and the jobs' logs are at ${url}`);
  say('To send a change of your own through the gate, in another terminal:');
  say(`  git clone ${quoted(repositoryOf(sample.folder, 'shop/till'))} && cd till`);
  say('  # edit, then git commit');
  say('  git push origin HEAD:refs/for/main/mine HEAD:refs/approved/main/mine');
  say();
  say(`To promote, dequeue and read messages in the page, sign in with what this prints:`);
  say(`  node ${quoted(process.argv[1] ?? '')} token -c ${quoted(sample.siteFile)}`);
  say();
  cluster.printHints();
  say('To gate a repository of your own, see docs/start/getting-started.md');
  say('Ctrl-C stops the demo and removes its files.');
}

/** The demo's folder is about to be removed, and its log is the only record of what went wrong. */
async function showLog({ folder }: SampleSite): Promise<void> {
  const text = await readFile(join(folder, LOG_FILE), 'utf8').catch(() => '');
  const lines = text.split('\n').filter(Boolean).slice(-MAX_LOG_LINES_SHOWN);
  if (lines.length > 0) console.error(["The node's last warnings:", ...lines].join('\n'));
}
