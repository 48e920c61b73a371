/** Starts a build's SSH agent. It runs outside the sandbox, so a job can use its keys but cannot read them. */
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';

import type { KeyName } from '../../../keys/names.ts';
import { UserError } from '../../../model/faults/errors.ts';
import type { ExecutorServices } from '../services.ts';
import type { PreparedBuild } from '../workspace/prepare.ts';
import { memoryPath } from '../workspace/workspace.ts';
import { sshNodesOf } from './client.ts';

/**
 * The agent ends when its standard input closes, however the node ends. `-P` keeps jobs from making it load libraries.
 */
const AGENT = 'ssh-agent -D -P "!*" -a "$0" </dev/null & exec >&-; read -r _; kill $!';

const ADD_TIMEOUT_MS = 10_000;
const NO_AGENT = 'The job needs ssh-agent, which does not start. Install it: "apt install openssh-client".';

export interface Agent {
  readonly socket: string;
  close(): void;
}

/** Resolves to undefined for a build that needs no agent. */
export async function startAgent(build: PreparedBuild & ExecutorServices): Promise<Agent | undefined> {
  const siteKeys = await keysOf(build);
  const hasNodes = sshNodesOf(build).length > 0;
  if (siteKeys.length === 0 && !hasNodes && build.steps.every(({ kind }) => kind === 'script'))
    return undefined;

  const socket = memoryPath(build.workspace, 'agent');
  const args = ['-c', AGENT, socket];
  const child = spawn('/bin/sh', args, { stdio: ['pipe', 'pipe', 'ignore'], detached: true });
  const agent = { socket, close: () => void child.stdin.destroy() };

  try {
    await Promise.race([once(child.stdout, 'data'), once(child.stdout, 'end'), once(child, 'error')]);
    if (child.stdout.readableEnded) {
      if (hasNodes || siteKeys.length > 0) throw new UserError(NO_AGENT);
      agent.close();
      return undefined;
    }

    // Roles tell the nodes' key from the others by its comment: it is the one that came from a file.
    if (hasNodes) await addKey(socket, build.settings.privateKeyFile);
    for (const pem of siteKeys) await addKey(socket, '-', pem);
    return agent;
  } catch (error) {
    agent.close();
    throw error;
  }
}

/** Returns only keys that exist. A key that nobody has asked for yet cannot have been authorized anywhere. */
async function keysOf({ request, job, keystore }: PreparedBuild & ExecutorServices): Promise<string[]> {
  const names: KeyName[] = [{ kind: 'tenant-ssh', tenant: request.context.tenant }];
  if (request.context.postReview) names.push({ kind: 'project-ssh', project: job.project });

  const keys = await Promise.all(names.map((name) => keystore.existing(name)));
  return keys.flat().map((key) => key.export({ type: 'pkcs1', format: 'pem' }).toString());
}

function addKey(socket: string, file: string, input = ''): Promise<void> {
  const options = { env: { PATH: process.env.PATH, SSH_AUTH_SOCK: socket }, timeout: ADD_TIMEOUT_MS };

  return new Promise((resolve, reject) => {
    const child = execFile('ssh-add', ['-q', file], options, (error, _, stderr) => {
      if (!error) return resolve();
      const remedy =
        'Set private_key_file in [executor] to a key with no passphrase that only this user can read.';
      reject(new UserError(`An SSH key cannot be used. ${stderr.trim()} ${remedy}`));
    });
    child.stdin?.on('error', () => undefined).end(input);
  });
}
