/** Assembles the parts that run a build's steps, and closes them again. */
import type { JobSettings } from '../../../config/site/jobs.ts';
import type { AnsibleFinder } from '../ansible/install.ts';
import { PlaybookRunner } from '../ansible/playbooks.ts';
import type { Limits } from '../limits.ts';
import { Redactor } from '../logs/redactor.ts';
import type { Wrapper } from '../sandbox/wrapper.ts';
import { startAgent } from '../ssh/agent.ts';
import { writeKnownHosts } from '../ssh/client.ts';
import { openInherited, type SecretStores } from '../variables/secrets.ts';
import { zuulVariables } from '../variables/zuul-variables.ts';
import type { PreparedBuild } from '../workspace/prepare.ts';
import { EarlyFailure, type FailureServices } from './early-failure.ts';
import { CommandLauncher } from './launcher.ts';
import { ScriptRunner } from './scripts.ts';
import { StepRunner, type StepServices } from './step-runner.ts';

/** The steps of all an executor's builds share these services. */
export interface ExecutorServices extends SecretStores {
  readonly wrapper: Wrapper;
  readonly settings: JobSettings;
  readonly limits: Limits;
  readonly ansible: AnsibleFinder;
}

export interface AttemptParts extends FailureServices, Pick<StepServices, 'processes' | 'acquireSemaphores'> {
  readonly onExposure: () => void;
}

export interface StepTools extends Pick<StepServices, 'playbooks' | 'earlyFailure'> {
  readonly runner: StepRunner;
  /** Call this after the build's processes have been killed. */
  close(): Promise<void>;
}

export async function assembleTools(
  build: PreparedBuild,
  shared: ExecutorServices,
  parts: AttemptParts,
): Promise<StepTools> {
  const { job, request, steps } = build;
  const { settings, keystore } = shared;

  const hasPlaybooks = steps.some(({ kind }) => kind === 'playbook');
  const install = hasPlaybooks ? await shared.ansible.find(job.ansibleVersion) : undefined;
  const zuul = await zuulVariables(build);
  const inheritedSecrets = await openInherited(shared, request);

  const agent = await startAgent(build, keystore, settings.privateKeyFile);
  try {
    if (agent || install) writeKnownHosts(build);

    const redactor = new Redactor(parts.onExposure);
    const services = { ...shared, ...parts, redactor, agentSocket: agent?.socket };
    const launcher = new CommandLauncher(build, services);
    const scripts = new ScriptRunner(build, launcher, zuul, settings.defaultUsername);
    const playbooks = install && new PlaybookRunner(build, { ...services, launcher, install, zuul });

    const earlyFailure = new EarlyFailure(job.failureOutput ?? [], parts);
    const runners = { launcher, scripts, playbooks };
    const runner = new StepRunner(build, { ...services, ...runners, earlyFailure, inheritedSecrets });

    const close = () => scripts.close().finally(() => [playbooks, agent].forEach((part) => part?.close()));
    return { runner, playbooks, earlyFailure, close };
  } catch (error) {
    agent?.close();
    throw error;
  }
}
