/** A container that scripts are run in, one after another. What one of them installs or leaves running stays. */
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';

import { UserError } from '../../../model/faults/errors.ts';
import { within } from '../../../runtime/within.ts';
import { Companion, NOT_FOUND } from '../processes/companion.ts';
import { readJobFile } from '../workspace/job-files.ts';
import { bindOption, type Engine } from './engine.ts';
import type { Image } from './images.ts';

const START_TIMEOUT_MS = 120_000;
const END_TIMEOUT_MS = 60_000;
const GREETING = 'ready';
const MAX_COMPLAINT_BYTES = 16 * 1024;

/**
 * Steps run as root. Where that is not the executor's user, the workspace `$1` is root's only while a step runs, since
 * git and pip distrust a stranger's folders, and the executor could not remove root's. `$2` shows who the executor is.
 */
const OWNERSHIP = `
work=$1 owner=$(stat -c %u:%g "$2")
give() { chown -Rh "$1" "$work" 2>/dev/null; }
`;

/** The first process waits until its pipe from the node closes. While it waits for `cat`, it reaps orphans. */
const HOLDER = `
trap '' HUP INT QUIT TERM
for program in cat chown stat; do command -v $program >/dev/null || exit ${NOT_FOUND}; done
${OWNERSHIP}
echo ${GREETING}
until cat >/dev/null; do :; done
kill -KILL -1 2>/dev/null
[ -z "$3" ] || give "$owner"
exit 0
`;

/** These files count how often each limit was hit, in either version of cgroups. */
const EVENT_FILES =
  'memory.events pids.events cpu.stat memory/memory.oom_control pids/pids.events cpu/cpu.stat';
const MAX_EVENT_BYTES = 16 * 1024;

/**
 * Runs the command after `$4` in the folder `$3`, which an earlier step may have removed. It then copies the counters
 * to the file `$4` without starting a process, since the container may have reached its limit of those.
 */
const START = `${OWNERSHIP}
cd "$3" 2>/dev/null || cd "$work"
events=$4
shift 4
trap : TERM
[ "$owner" = 0:0 ] || give 0:0
"$@"
status=$?
for name in ${EVENT_FILES}; do
  while read -r line; do echo "$line"; done <"/sys/fs/cgroup/$name"
done >"$events" 2>/dev/null
[ "$owner" = 0:0 ] || give "$owner"
exit $status
`;

export interface StepContainerSpec {
  readonly engine: Engine;
  readonly name: string;
  readonly image: Image;
  readonly options: readonly string[];
  readonly work: string;
  /** A new folder in memory, for what the container's steps are given and what they hand back. */
  readonly folder: string;
}

export class StepContainer {
  readonly #spec: StepContainerSpec;
  #client: Companion | undefined;
  #starts = 0;
  #steps = 0;

  /** Steps can read this folder, and write to `exchange`. No other container sees either. */
  readonly #given: string;
  readonly exchange: string;
  /** False once the engine may have been left with the container. */
  isClean = true;

  constructor(spec: StepContainerSpec) {
    this.#spec = spec;
    this.#given = join(spec.folder, 'given');
    this.exchange = join(spec.folder, 'exchange');
    for (const folder of [this.#given, this.exchange]) mkdirSync(folder, { recursive: true });
  }

  get image(): Image {
    return this.#spec.image;
  }

  /** A container that is started again has a new name, since the engine may still be removing the old one. */
  get #name(): string {
    return `${this.#spec.name}-${this.#starts}`;
  }

  get #eventsFile(): string {
    return join(this.exchange, `events-${this.#steps}`);
  }

  get #complaintFile(): string {
    return join(this.#spec.folder, `complaint-${this.#steps}`);
  }

  /** Call this once for each step. */
  newFolder(): string {
    const folder = join(this.#given, String(++this.#steps));
    mkdirSync(folder);
    return folder;
  }

  /** Starts the container unless it is running, and resolves to the engine's warnings. */
  async start(readOnly: readonly string[], cancel: AbortSignal): Promise<string> {
    if (this.#client) return '';
    const { engine, image, options, work } = this.#spec;
    this.#starts++;

    const mounts = [
      ...[...readOnly, this.#given].map((path) => bindOption(path, path, true)),
      ...[work, this.exchange].map((path) => bindOption(path, path, false)),
    ];
    const all = [
      `--name=${this.#name}`,
      '--interactive',
      '--user=0:0',
      '--entrypoint=/bin/sh',
      ...mounts,
      ...options,
    ];
    const givesBack = process.getuid?.() === 0 ? '' : 'true';
    const client = new Companion(
      engine.runCommand(all, image.id, ['-c', HOLDER, 'sh', work, this.#given, givesBack]),
    );
    this.#client = client;

    if ((await within(client.greeting, START_TIMEOUT_MS, cancel)) === GREETING) return client.complaint;
    const error = this.#whyNotStarted(client);
    await this.end();
    if (cancel.aborted) return '';
    throw error;
  }

  /** Returns the command that a step is, within the container. */
  inside(command: readonly string[], cwd: string): string[] {
    return ['/bin/sh', '-c', START, 'sh', this.#spec.work, this.#given, cwd, this.#eventsFile, ...command];
  }

  /**
   * Returns the executor's command that runs one in the container, with its standard input as descriptor 3. The engine's
   * client outlives the step, and may complain when the container is removed, so its own words go to a file.
   */
  relay(command: readonly string[]): string[] {
    const client = [this.#spec.engine.name, 'exec', '--interactive', this.#name];
    const shell = ['/bin/sh', '-c', 'exec "$@" 3<&0 </dev/null 2>&1', 'sh'];
    return ['/bin/sh', '-c', 'exec "$@" 2>"$0"', this.#complaintFile, ...client, ...shell, ...command];
  }

  /** Returns, as one line, what the engine's client has said so far during the last step. */
  readComplaint(): string {
    const file = readJobFile(this.#complaintFile, MAX_COMPLAINT_BYTES);
    return 'text' in file ? file.text.trim().replace(/\s+/g, ' ') : 'more than can be shown.';
  }

  /** The engine's client passes on no signal, so this asks the container's processes to end. */
  async terminate(): Promise<void> {
    await this.#spec.engine.call(['exec', this.#name, '/bin/sh', '-c', 'kill -TERM -1']);
  }

  /** Returns the counters of the container's cgroup after its last step. There are none if that was cut short. */
  readEvents(): string | undefined {
    const file = readJobFile(this.#eventsFile, MAX_EVENT_BYTES);
    return ('text' in file && file.text) || undefined;
  }

  /** Resolves to true if the container turns out to have ended by itself. */
  async isLost(waitMs: number): Promise<boolean> {
    return this.#client !== undefined && (await within(this.#client.ended, waitMs)) !== undefined;
  }

  async end(): Promise<void> {
    const client = this.#client;
    if (!client) return;
    this.#client = undefined;

    if ((await client.end(END_TIMEOUT_MS)) && client.status === 0) return;
    this.isClean = false;
    await this.#spec.engine.remove([this.#name]);
  }

  #whyNotStarted({ status, complaint }: Companion): Error {
    const { engine, image } = this.#spec;
    const lacksShell = /\/bin\/sh\W.*(no such file|not found)/i.test(complaint);

    if (lacksShell || (status === NOT_FOUND && complaint === ''))
      return new UserError(
        `A script needs /bin/sh, cat, chown and stat, and ${image.name} lacks one. Use a fuller image.`,
      );
    if (/exec format error/i.test(complaint))
      return new UserError(
        `The image ${image.name} is for another kind of processor than the executor's. Use another.`,
      );
    return engine.fault(`cannot start ${image.name}`, complaint || 'It did not start in time.');
  }
}
