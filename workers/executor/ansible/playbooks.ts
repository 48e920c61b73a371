/** Runs the steps that are playbooks. */
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

import { isObject, parseJson, type Json, type JsonObject } from '../../../model/values/json.ts';
import type { JobStep } from '../steps/find-steps.ts';
import type { RunningBuild } from '../steps/running-build.ts';
import type { StepEnding, StepInputs } from '../steps/step-inputs.ts';
import { keepKeys, parseExact, stringifyExact } from '../variables/exact-json.ts';
import { namesSecrets } from '../variables/secrets.ts';
import { withoutReserved } from '../variables/variables.ts';
import { writeJson } from './config.ts';
import { streamingCommandModule, type AnsibleInstall } from './install.ts';
import * as inventory from './inventory.ts';
import { runPlaybook, type Invocation, type PlaybookOutcome } from './invocation.ts';
import { JsonLog } from './json-log.ts';

const PHASE_NAMES = { 'pre-run': 'pre', run: 'run', 'post-run': 'post', 'cleanup-run': 'cleanup' };

/** This play finds the nodes that are unreachable before the job has started on them. */
const GATHER = [{ name: 'Gather facts', hosts: 'all', gather_facts: true, ignore_errors: true }];

const FREEZE = 'Freeze variables';

export class PlaybookRunner {
  readonly #build: RunningBuild;
  readonly #install: AnsibleInstall;
  readonly #hosts: readonly inventory.InventoryHost[];
  readonly #log: JsonLog;
  readonly #unreachable = new Set<string>();
  /** The values of each host's templated variables, by the host's name. */
  readonly #frozen = new Map<string, JsonObject>();
  /** Names the task that failed first in the last run, and says why. */
  failure: string | undefined;

  constructor(build: RunningBuild, install: AnsibleInstall) {
    const { job, workspace, output, zuul } = build;
    this.#build = build;
    this.#install = install;
    this.#hosts = inventory.hostsOf(build, install.python);

    for (const folder of [workspace.ansibleLibrary, workspace.ansibleFacts])
      mkdirSync(folder, { recursive: true });
    const commandModule = streamingCommandModule(install, job.splitsStreams ?? false);
    writeFileSync(join(workspace.ansibleLibrary, 'command.py'), commandModule);

    const shown = this.#inventory((host) => ({
      ...host.variables,
      ...(host.name === inventory.LOCALHOST && { zuul }),
    }));
    writeFileSync(workspace.inventoryFile, stringifyExact(inventory.plain(shown)));

    output.note(`Playbooks run with ansible-core ${install.version}.`);
    output.copyTo(workspace.logs);
    this.#log = new JsonLog([output.folder, workspace.logs]);
  }

  /** Gathers the nodes' facts, and freezes variables. Each is skipped if there is nothing for it to do. */
  async prepare(cancel: AbortSignal): Promise<StepEnding> {
    if (this.#hosts.length > 1) {
      const gathered = this.#endingOf(await this.#runOwnPlays(GATHER, cancel, { trusted: true }));
      if (typeof gathered === 'string') return gathered;
    }

    const { steps, request } = this.#build;
    const needsFrozen =
      steps.some(({ playbook }) => playbook.trusted || namesSecrets(playbook)) ||
      request.inherited?.sealed?.length;
    return needsFrozen ? this.#freeze(cancel) : { status: 0 };
  }

  async run(inputs: StepInputs): Promise<StepEnding> {
    const { step, secrets, hasSecrets, isGuarded } = inputs;
    const { trusted } = step.playbook;

    const jobNames = new Set(this.#hosts.flatMap(({ variables }) => Object.keys(variables)));
    const inherited = keepKeys(
      secrets.inherited,
      (name) => !jobNames.has(name) && !(trusted && name.startsWith('ansible_')),
    );
    const given = withoutReserved({ ...inherited, ...secrets.own });
    const variablesOf = (host: inventory.InventoryHost) =>
      keepKeys(
        trusted || hasSecrets ? this.#frozenOf(host, trusted) : host.variables,
        (name) => !Object.hasOwn(given, name),
      );

    const outcome = await runPlaybook(this.#build, {
      ...inputs,
      install: this.#install,
      trusted,
      playbook: step.path,
      roles: step.roles,
      secrets: inventory.unsafe(given),
      checkouts: [step.checkout ?? [], step.roles.map(({ checkout }) => checkout)].flat(),
      inventory: this.#inventory(variablesOf),
      extraVariables: this.#extraVariables({ ...describeExecution(step), ...inputs.jobStatus }),
      protectedNames: trusted ? [...Object.keys(given), ...(isGuarded ? jobNames : [])] : undefined,
    });

    this.#record(step, outcome);
    return this.#endingOf(outcome);
  }

  close(): void {
    this.#log.close();
  }

  /**
   * A template in a job's variable could name a secret, or run a command. So a playbook that is trusted or has secrets
   * gets only the values that those templates had in a run with no secret, no key and nowhere to write.
   */
  async #freeze(cancel: AbortSignal): Promise<StepEnding> {
    const plays = this.#hosts.flatMap(({ name, variables }, index) => {
      const names = Object.keys(variables).filter((key) => inventory.hasTemplate(variables[key] ?? null));
      if (names.length === 0) return [];

      const task = { name: FREEZE, sluice_freeze: inventory.unsafe({ names, file: `frozen-${index}.json` }) };
      return [{ name: FREEZE, hosts: name, gather_facts: false, tasks: [task] }];
    });
    if (plays.length === 0) return { status: 0 };

    const unresolved = this.#inventory((host) => host.variables);
    const isolated = { trusted: false, isIsolated: true, inventory: unresolved };
    const outcome = await this.#runOwnPlays(plays, cancel, isolated);

    for (const [index, { name }] of this.#hosts.entries()) {
      const text = outcome.read(`frozen-${index}.json`);
      if (isObject(parseJson(text) as Json)) this.#frozen.set(name, parseExact(text));
    }
    return outcome.ending;
  }

  /** A variable whose template could not be resolved is left undefined. */
  #frozenOf(host: inventory.InventoryHost, isTrusted: boolean): JsonObject {
    const { name, variables } = host;
    const literal = keepKeys(variables, (key) => !inventory.hasTemplate(variables[key] ?? null));
    const resolved = keepKeys(this.#frozen.get(name) ?? {}, (key) => Object.hasOwn(variables, key));

    const frozen = inventory.unsafe(inventory.plain({ ...resolved, ...literal }) as JsonObject);
    return isTrusted ? inventory.withoutConnectionVariables(host, frozen) : frozen;
  }

  #runOwnPlays(
    plays: JsonObject[],
    cancel: AbortSignal,
    more: Partial<Invocation> & Pick<Invocation, 'trusted'>,
  ): Promise<PlaybookOutcome> {
    const folder = this.#build.newFolder('disk');

    return runPlaybook(this.#build, {
      install: this.#install,
      folder,
      cancel,
      roles: [],
      checkouts: [],
      timeoutMs: this.#build.limits.setupTimeoutMs,
      playbook: writeJson(folder, 'playbook', plays),
      inventory: this.#inventory((host) => this.#frozenOf(host, true)),
      extraVariables: this.#extraVariables({}),
      ...more,
    });
  }

  #inventory(variablesOf: (host: inventory.InventoryHost) => JsonObject): JsonObject {
    const groups = this.#build.request.nodeset?.groups ?? [];
    return inventory.inventoryOf(this.#hosts, groups, [...this.#unreachable], variablesOf);
  }

  #extraVariables(ofStep: JsonObject): JsonObject {
    return { ...this.#build.variables.site, ...inventory.unsafe({ ...ofStep, zuul: this.#build.zuul }) };
  }

  #endingOf({ ending, unreachable, failure }: PlaybookOutcome): StepEnding {
    for (const name of unreachable)
      if (this.#hosts.some((host) => host.isRemote && host.name === name)) this.#unreachable.add(name);

    this.failure = failure === null ? undefined : this.#build.redactor.text(failure).replace(/\s+/g, ' ');
    const hasFailed = typeof ending === 'object' && ending.status !== 0;
    return hasFailed && unreachable.length > 0 ? 'unreachable' : ending;
  }

  #record(step: JobStep, outcome: PlaybookOutcome): void {
    const { redactor, limits } = this.#build;
    const { project, path, trusted, branch } = step.playbook;

    const text = outcome.read('playbook.json') ?? '';
    const fits = this.#log.bytes + text.length <= limits.outputBytes;
    const results = (fits ? parseJson(redactor.text(text)) : undefined) as Json | undefined;

    const heading = { playbook: `${project.canonicalName}/${path}`, trusted, branch };
    const position = { phase: PHASE_NAMES[step.phase], index: String(step.index) };
    this.#log.add({ plays: [], stats: {}, ...(isObject(results) && results), ...heading, ...position });
  }
}

function describeExecution({ phase, index, playbook }: JobStep): JsonObject {
  return {
    zuul_execution_phase: PHASE_NAMES[phase],
    zuul_execution_phase_index: String(index),
    zuul_execution_trusted: playbook.trusted,
    zuul_execution_canonical_name_and_path: `${playbook.project.canonicalName}/${playbook.path}`,
    zuul_execution_branch: playbook.branch,
  };
}
