/**
 * A translated text may refer to values that only a build has: variables, and keys of its matrix. Each reference
 * stands between two NUL characters, which no workflow may hold.
 */
import { variableOf } from '../../../../config/items/setup/matrix.ts';
import { Unsupported } from '../notes.ts';

const MATRIX = 'matrix.';

export type Part = { readonly literal: string } | { readonly variable: string; readonly key?: string };

export function variable(name: string): string {
  return `\0${name}\0`;
}

export function matrixKey(key: string): string {
  return variable(MATRIX + key);
}

export function isFixed(text: string): boolean {
  return !text.includes('\0');
}

export function partsOf(text: string): Part[] {
  return text.split('\0').flatMap((piece, index): Part[] => {
    if (index % 2 === 0) return piece === '' ? [] : [{ literal: piece }];

    const key = piece.startsWith(MATRIX) ? piece.slice(MATRIX.length) : undefined;
    return [key === undefined ? { variable: piece } : { variable: variableOf(key), key }];
  });
}

/** True if the text can be a value in a job's settings, where only the matrix is filled in. */
export function isSetting(text: string): boolean {
  return partsOf(text).every((part) => 'literal' in part || part.key !== undefined);
}

export function placeholder(key: string): string {
  return `\${{ matrix.${key} }}`;
}

export function asSetting(text: string): string {
  if (!isSetting(text))
    throw new Unsupported('This value is known only once the job runs. Write a fixed one.');
  return partsOf(text)
    .map((part) => ('literal' in part ? part.literal : placeholder(part.key ?? '')))
    .join('');
}
