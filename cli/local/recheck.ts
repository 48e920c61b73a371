import { randomUUID } from 'node:crypto';
import { recheckRef } from '../../git/refs/change-refs.ts';
import { say } from '../terminal.ts';
import { fetchChange, type ChangeOptions } from './select.ts';
import { describeCommit } from './working-copy.ts';

export async function recheck(name: string | undefined, options: ChangeOptions): Promise<void> {
  const { remote, change } = await fetchChange(name, options);
  await remote.push([[recheckRef(randomUUID(), change), change.commit]]);
  say(`Asked for a new test of ${change.name} for ${change.branch}: ${await describeCommit(change.commit)}`);
}
