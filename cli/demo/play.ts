/** Proposes and approves the changes, and follows them. What becomes of each is up to the node. */
import { setTimeout as delay } from 'node:timers/promises';
import { UserError } from '../../model/faults/errors.ts';
import type { SiteView, TenantStatus } from '../../model/status.ts';
import { problemsOf } from '../../web/api/status/config-errors.ts';
import { TENANT } from '../init/site-files.ts';
import { say, styled } from '../terminal.ts';
import { createBoard, type Standings } from './board.ts';
import type { Shop } from './sample-site.ts';
import { type Standing, standingOf } from './progress.ts';
import { CHANGES, type DemoChange, type Stage } from './sample-changes.ts';

const REFRESH_MS = 100;
const MAX_WAIT_MS = 10 * 60_000;

export type Outcome = Readonly<Record<Stage, Standings>>;

export async function play(shop: Shop, view: SiteView, signal: AbortSignal): Promise<Outcome> {
  const watch = (what: string, isDone: (status: TenantStatus) => boolean) =>
    watchTenant(view, signal, what, isDone);

  async function runStage(stage: Stage, act: (change: DemoChange) => Promise<void>): Promise<Standings> {
    const board = createBoard();
    const standings = new Map<DemoChange, Standing>();

    const update = (status: TenantStatus) => {
      for (const change of CHANGES) {
        const standing = standingOf(status, stage, change);
        if (standing) standings.set(change, standing);
      }
      board(standings);
      return standings;
    };

    // One at a time, because pushes to two repositories may be noticed in either order.
    for (const change of CHANGES) {
      await act(change);
      await watch(`${change.label} to enter ${stage}`, (status) => update(status).has(change));
    }
    await watch(`${stage} to finish`, (status) => [...update(status).values()].every(({ result }) => result));
    return standings;
  }

  await watch('the configuration to load', isLoaded);

  announce('check', `${CHANGES.length} changes are proposed, and each is tested by itself.`);
  const check = await runStage('check', (change) => shop.propose(change));

  announce('gate', 'All are approved, and tested at once, each on top of those ahead.');
  const gate = await runStage('gate', (change) => shop.approve(change));

  return { check, gate };
}

function announce(stage: Stage, text: string): void {
  say();
  console.log(`${styled('bold', stage)}: ${text}`);
}

function isLoaded(status: TenantStatus): boolean {
  const error = problemsOf(status).find(({ severity }) => severity === 'error');
  if (error) throw new UserError(`The demo's configuration does not load: ${error.message}`);
  return status.ready;
}

async function watchTenant(
  view: SiteView,
  signal: AbortSignal,
  what: string,
  isDone: (status: TenantStatus) => boolean,
): Promise<void> {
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
