import { EXACT_NUMBER_MARK } from './values.ts';

const MARKED_NUMBER = new RegExp(`"${EXACT_NUMBER_MARK}([^"]*)"`, 'g');

/** Works as `JSON.stringify`, but writes each `ExactNumber` without loss. */
export function toJson(value: unknown, indent?: number): string {
  return JSON.stringify(value, null, indent).replace(MARKED_NUMBER, '$1');
}
