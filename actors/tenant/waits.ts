/** Lists, for the operator, the faults that a tenant is waiting out. */
import type { Wait } from '../../model/faults/wait.ts';
import type { TenantState } from './state.ts';

export function waitsOf(state: TenantState): Wait[] {
  const offers = state.heldOffers.values().map(({ retry, ...about }): Wait => {
    return { ...about, why: retry.reason, state: 'waiting', sinceMs: retry.sinceMs };
  });
  return [...loadWaits(state), ...projectWaits(state), ...offers];
}

function loadWaits({ load, loadError, reread }: TenantState): Wait[] {
  const why = reread.get()?.wholeError ?? loadError.get();
  const sinceMs = reread.get()?.sinceMs ?? load.get()?.failingSinceMs;
  if (why === undefined || sinceMs === undefined) return [];
  return [{ what: 'Reading the configuration', why, state: 'waiting', sinceMs }];
}

function projectWaits({ layout, reread }: TenantState): Wait[] {
  const { sinceMs } = reread.get() ?? {};
  if (sinceMs === undefined) return [];

  return (layout.get()?.unread ?? []).map(({ connection, project, reason, isUnknown }) => {
    const meanwhile = isUnknown ? 'Its events wait.' : 'It keeps its last configuration.';
    const what = `Reading the configuration of ${project}`;
    return { what, why: `${reason} ${meanwhile}`, state: 'waiting', sinceMs, connection, project };
  });
}
