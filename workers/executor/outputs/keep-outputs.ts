/** Packs a job's `outputs` into an archive among its logs, from where people and the jobs after it fetch them. */
import { createHash } from 'node:crypto';
import { constants, createReadStream, createWriteStream } from 'node:fs';
import { open, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';

import { OUTPUTS_FILE, type KeptOutputs } from '../../../model/builds/outputs.ts';
import { formatSize } from '../../../model/values/size.ts';
import { shellLine, SSH_FAILED } from '../ssh/client.ts';
import type { RemoteScripts } from '../ssh/remote-scripts.ts';
import { launch } from '../steps/launcher.ts';
import type { RunningBuild } from '../steps/running-build.ts';
import { resultOf, type StepResult } from '../steps/step-result.ts';
import { readJobFile } from '../workspace/job-files.ts';

const PACK_TIMEOUT_MS = 30 * 60_000;

/** The script below ends with this status, plus the index of the first pattern that matches nothing. */
const MISSING = 100;

/** Writes an archive of what the patterns after `$1` match in the folder `$1`. A link is packed as a link. */
const PACK = `
cd "$1" || exit ${MISSING}
shift
IFS= count=$# index=0
while [ $index -lt $count ]; do
  before=$#
  for path in ./$1; do [ -e "$path" ] && set -- "$@" "$path"; done
  [ $# -gt $before ] || exit $((${MISSING} + index))
  shift
  index=$((index + 1))
done
exec tar -cf - "$@"
`;

/** Resolves to a result only if the outputs could not be kept. `remote` is given if the job has run on a node. */
export async function keepOutputs(
  build: RunningBuild,
  remote: RemoteScripts | undefined,
  cancel: AbortSignal,
): Promise<StepResult | undefined> {
  const { job, workspace, projects, limits, output } = build;
  const { outputs = [] } = job;
  if (outputs.length === 0) return undefined;

  const [folder, packed] = [build.newFolder('disk'), build.newFolder('disk')];
  const [archive, statusFile] = [join(packed, OUTPUTS_FILE), join(packed, 'status')];
  const checkout = join(workspace.src, projects[0].folder);
  const pack = remote?.inCopy(PACK, checkout, outputs) ?? ['/bin/sh', '-c', PACK, 'sh', checkout, ...outputs];
  const line = `{ ${shellLine(pack)}; echo $? >"$1"; } | head -c ${limits.outputsBytes + 1} >"$2"`;

  // This runs in the sandbox, since a process of the job could swap a folder for a link at any moment.
  const command = ['/bin/sh', '-c', line, 'sh', statusFile, archive];
  const spec = {
    command,
    folder,
    cancel,
    cwd: workspace.work,
    writable: [packed],
    timeoutMs: PACK_TIMEOUT_MS,
  };
  const ended = resultOf(
    'Packing the outputs',
    await launch(build, { ...spec, trusted: false, env: {}, checkouts: [] }),
  );
  if (ended.kind !== 'passed') return ended;

  const status = readJobFile(statusFile, 10);
  const failure = await store(
    build,
    archive,
    'text' in status ? parseInt(status.text) : NaN,
    remote !== undefined,
  );
  if (failure) output.note(failure.detail);
  return failure;
}

async function store(
  build: RunningBuild,
  archive: string,
  status: number,
  isRemote: boolean,
): Promise<StepResult | undefined> {
  const { job, limits, output, returned, request } = build;
  const failed = (detail: string): StepResult => ({ kind: 'failed', detail });

  const missing = job.outputs?.[status - MISSING];
  if (missing !== undefined) {
    const remedy = 'Have the job make it in its checkout, or correct "outputs".';
    return failed(`The job has passed, but its output ${missing} is not there. ${remedy}`);
  }

  const file = await open(archive, constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK);
  try {
    const { size } = await file.stat();
    if (size > limits.outputsBytes) {
      const limit = formatSize(limits.outputsBytes);
      return failed(
        `Its outputs are larger than ${limit}. Name less, or raise output_max_size in [executor].`,
      );
    }
    if (isRemote && status === SSH_FAILED) return resultOf('Fetching the outputs', 'unreachable');
    if (status !== 0)
      return failed('Its outputs cannot be packed, as the log shows. Leave them readable and unchanged.');

    const kept = join(output.folder, OUTPUTS_FILE);
    await pipeline(file.createReadStream({ autoClose: false }), createWriteStream(kept)).catch(
      async (error: unknown) => {
        // A part of the archive would look whole to whoever downloads it.
        await rm(kept, { force: true });
        throw error;
      },
    );
    const outputs: KeptOutputs = { build: request.attempt, bytes: size, sha256: await digestOf(kept) };

    returned.outputs = outputs;
    output.otherBytes += size;
    output.note(`Its outputs are kept as ${OUTPUTS_FILE}, ${formatSize(size)}.`);
    return undefined;
  } finally {
    await file.close();
  }
}

async function digestOf(path: string): Promise<string> {
  const hash = createHash('sha256');
  await pipeline(createReadStream(path), hash);
  return hash.digest('hex');
}
