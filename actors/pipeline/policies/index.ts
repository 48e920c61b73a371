import type { Storage } from '../../../runtime/table.ts';
import type { Policy, Strategy } from '../strategy.ts';
import { batches } from './batches/policy.ts';
import { mergeFreezes } from './freezes/policy.ts';
import { lanes } from './lanes/policy.ts';
import { plainGating } from './plain.ts';
import { priority } from './priority/policy.ts';

/** Each policy wraps those before it. A policy does nothing in a pipeline that has not turned it on. */
const POLICIES: readonly Policy[] = [priority, batches, lanes, mergeFreezes];

export function strategyFor(storage: Storage): Strategy {
  return POLICIES.reduce((inner, policy) => ({ ...inner, ...policy(inner, storage) }), plainGating);
}
