import { kindOf } from '../runtime/address.ts';

/** The first message that a cell handles after its site was restored from a backup. */
export interface Restored {
  readonly type: 'restored';
}

/** True for the cells that could otherwise repeat what the old site has done since the backup. */
export function mustHearOfRestore(cell: string): boolean {
  return ['connection', 'tenant', 'pipeline'].includes(kindOf(cell));
}
