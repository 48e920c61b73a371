import type { Gauges } from '../../../model/facts.ts';
import type { CiRequest } from '../../../model/work/ci.ts';
import type { Behavior } from '../../../runtime/actor.ts';
import type { RegistryMessage } from '../messages.ts';
import { DEFAULT_SETTINGS } from '../settings.ts';
import { onDeleted, onPushed, sweep, waitsOfBranches } from './branches.ts';
import { refuse } from './builds.ts';
import { advanceRun, endBuildset, failRun, withdraw } from './runs.ts';
import { enqueue, grantSlots } from './slots.ts';
import { registryState, type Registry, type RegistryState } from './state.ts';
import { onStatusesPosted, onStatusesRead, readNow } from './watches.ts';

/** Owns the slots of external jobs, the test branches that Sluice has made, and the reading of their statuses. */
export const externalRegistry: Behavior<RegistryState, RegistryMessage> = {
  kind: 'external',
  state: registryState,

  receive(state, message, context) {
    if (message.type === 'configure') state.settings.set(message.settings);

    const settings = state.settings.get();
    const registry = { ...state, settings: settings ?? DEFAULT_SETTINGS, context };
    receive(registry, message);
    if (settings && message.type !== 'actor-failed') grantSlots(registry, message);
  },

  waits: waitsOfBranches,

  gauges: ({ running, waiting, branches }): Gauges[] => {
    const existing = branches.values().filter(({ state, failure }) => state === 'pushed' || failure);
    return [
      { type: 'external-level', running: running.size, waiting: waiting.size, branches: existing.length },
    ];
  },
};

function receive(registry: Registry, message: RegistryMessage): void {
  switch (message.type) {
    case 'configure':
      return;
    case 'join':
      return enqueue(registry, message);
    case 'withdraw':
      withdraw(registry, message.build);
      return endBuildset(registry, message.buildset);
    case 'buildset-ended':
      return endBuildset(registry, message.buildset);

    case 'statuses-posted':
      return onStatusesPosted(registry, message);
    case 'read-due':
      return readNow(registry, message.watch);
    case 'statuses-read':
      return advanceRun(registry, onStatusesRead(registry, message));

    case 'branch-pushed':
      return advanceRun(registry, onPushed(registry, message.branch, message.commit));
    case 'branches-deleted':
      return onDeleted(registry, message);
    case 'sweep':
      return sweep(registry);

    case 'work-failed':
      return onWorkFailed(registry, message.request, message.reason);
    case 'actor-failed':
      return recover(registry, message.message as RegistryMessage, `Sluice failed: ${message.reason}`);
  }
}

/** The retry policy has already repeated the request. */
function onWorkFailed(registry: Registry, request: CiRequest, reason: string): void {
  if (request.type === 'delete-branches') return onDeleted(registry, request, reason);

  // A push that has failed may have been made all the same, so its branch is deleted like any other.
  const run =
    request.type === 'push-branch'
      ? onPushed(registry, request.branch)
      : registry.watches.get(request.watch)?.run;
  failRun(registry, run, reason);
}

/** Ends whatever was waiting for a message whose handler has thrown, so that no build waits for ever. */
function recover(registry: Registry, lost: RegistryMessage, reason: string): void {
  switch (lost.type) {
    case 'join':
      return refuse(registry, lost, reason);
    case 'read-due':
    case 'statuses-read':
      return failRun(registry, registry.watches.get(lost.watch)?.run, reason);
    case 'branch-pushed':
      return failRun(registry, onPushed(registry, lost.branch), reason);
    case 'branches-deleted':
      return onDeleted(registry, lost, reason);
    case 'actor-failed':
    case 'statuses-posted':
      return;

    // These only give something back, and would leave it held if they were lost.
    default:
      return receive(registry, lost);
  }
}
