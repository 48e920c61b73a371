/** "I could not read it" is never "it is not there", so a read has three answers. */
import { failureOf, type Failure } from './failure.ts';

/** Nothing may be removed, announced or merged on `unknown`. */
export type Reading<Value> =
  | { readonly is: 'found'; readonly value: Value }
  | { readonly is: 'absent' }
  | { readonly is: 'unknown'; readonly failure: Failure };

/** Runs a read that gives `undefined` only when it has seen for certain that the thing is not there. */
export async function attemptRead<Value>(read: () => Promise<Value | undefined>): Promise<Reading<Value>> {
  try {
    const value = await read();
    return value === undefined ? { is: 'absent' } : { is: 'found', value };
  } catch (error) {
    return { is: 'unknown', failure: failureOf(error) };
  }
}
