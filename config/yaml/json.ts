import { EXACT_NUMBER_MARK } from './values.ts';

const MARKED_NUMBER = new RegExp(`"${EXACT_NUMBER_MARK}([^"]*)"`, 'g');

/** As `JSON.stringify`, but numbers stay as YAML had them. */
export function toJson(value: unknown, indent?: number): string {
  return JSON.stringify(value, null, indent).replace(MARKED_NUMBER, '$1');
}
