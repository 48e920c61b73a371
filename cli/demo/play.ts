/** Proposes and approves the sample changes, and follows them. The node alone decides what becomes of each. */
import { setTimeout as delay } from 'node:timers/promises';
import { UserError } from '../../model/faults/errors.ts';
import type { SiteView, TenantStatus } from '../../model/status.ts';
import { problemsOf } from '../../web/api/status/config-errors.ts';
import { TENANT } from '../init/site-files.ts';
import { say, styled } from '../terminal.ts';
import { createBoard, type PipelineProgress } from './board.ts';
import { progressOf, type ChangeProgress } from './progress.ts';
import { CHANGES, type DemoChange, type DemoPipeline } from './sample-changes.ts';
import type { SampleSite } from './sample-site.ts';

const REFRESH_MS = 100;
const MAX_WAIT_MS = 10 * 60_000;

export type DemoOutcome = Readonly<Record<DemoPipeline, PipelineProgress>>;

export async function play(sample: SampleSite, view: SiteView, signal: AbortSignal): Promise<DemoOutcome> {
  async function watch(what: string, isDone: (status: TenantStatus) => boolean): Promise<void> {
    const deadlineMs = performance.now() + MAX_WAIT_MS;

    while (performance.now() < deadlineMs) {
      // A tenant that is still starting does not answer.
      const status = await view.status(TENANT).catch(() => undefined);
      signal.throwIfAborted();

      if (status && isDone(status)) return;
      await delay(REFRESH_MS);
    }
    throw new UserError(`The demo waited ${MAX_WAIT_MS / 60_000} minutes for ${what}, and gave up.`);
  }

  async function runPipeline(pipeline: DemoPipeline, act: 'propose' | 'approve'): Promise<PipelineProgress> {
    const board = createBoard();
    const changes = new Map<DemoChange, ChangeProgress>();

    const update = (status: TenantStatus) => {
      for (const change of CHANGES) {
        const progress = progressOf(status, pipeline, change);
        if (progress) changes.set(change, progress);
      }
      board(changes);
      return changes;
    };

    // The changes go in one at a time, because pushes to two repositories may be noticed in either order.
    for (const change of CHANGES) {
      await sample[act](change);
      await watch(`${change.label} to enter ${pipeline}`, (status) => update(status).has(change));
    }
    await watch(`${pipeline} to finish`, (status) =>
      [...update(status).values()].every(({ result }) => result),
    );
    return changes;
  }

  await watch('the configuration to load', isLoaded);

  announce('check', `${CHANGES.length} changes are proposed, and each is tested by itself.`);
  const check = await runPipeline('check', 'propose');

  announce('gate', 'All are approved, and tested at once, each on top of those ahead.');
  const gate = await runPipeline('gate', 'approve');

  return { check, gate };
}

function announce(pipeline: DemoPipeline, text: string): void {
  say();
  console.log(`${styled('bold', pipeline)}: ${text}`);
}

function isLoaded(status: TenantStatus): boolean {
  const error = problemsOf(status).find(({ severity }) => severity === 'error');
  if (error) throw new UserError(`The demo's configuration does not load: ${error.message}`);
  return status.ready;
}
