/** Copies a site out of one store, and into another. */
import { UserError } from '../../model/faults/errors.ts';
import type { CellSnapshot } from '../../runtime/cell/journal.ts';
import { blobIdsIn, LostBlob } from '../blobs/blobs.ts';
import { STREAMS } from '../client/streams.ts';
import { encode } from '../codec.ts';
import type { NatsTransport } from '../connect.ts';
import { isBeingRestored, markRestoring } from '../format.ts';
import { takeCut } from './cut.ts';
import type { BackupRecord } from './records.ts';

const RESTORED_STREAMS = Object.values(STREAMS).filter((name) => name !== STREAMS.traces);

export async function* backupRecordsOf(transport: NatsTransport): AsyncGenerator<BackupRecord> {
  const blobs = new Set<string>();
  for (const record of await takeCut(transport)) {
    for (const id of blobIdsIn(encode(record))) blobs.add(id);
    yield record;
  }

  // A set's iterator also visits what is added on the way. Any text may look like an id, so not all are there.
  for (const id of blobs) {
    const bytes = await transport.blobs.getBytes(id).catch((error: unknown) => {
      if (!(error instanceof LostBlob) || error.message.includes('damaged')) throw error;
    });
    if (!bytes) continue;

    for (const other of blobIdsIn(bytes)) blobs.add(other);
    yield { type: 'blob', bytes };
  }

  for await (const envelope of transport.history.list()) yield { type: 'request', envelope };
  for (const key of await transport.keys.list()) yield { type: 'key', ...key };
  for await (const recipe of transport.recipes.list()) yield { type: 'recipe', ...recipe };
}

/** Fills an empty store from a backup. No node starts on it meanwhile. An interrupted restore can be run again. */
export async function restore(transport: NatsTransport, records: AsyncIterable<BackupRecord>): Promise<void> {
  const { nats } = transport.raw;
  const { streams } = nats.manager;

  for (const name of (await isBeingRestored(nats)) ? [] : RESTORED_STREAMS) {
    if ((await streams.info(name)).state.messages === 0) continue;
    throw new UserError(
      'This site has state already, and nothing is overwritten. Restore into a new state_dir, or a NATS account that is empty.',
    );
  }

  await markRestoring(nats, true);
  for (const name of RESTORED_STREAMS) await streams.purge(name);
  for await (const record of records) await put(transport, record);
  await markRestoring(nats, false);
}

async function put(transport: NatsTransport, record: BackupRecord): Promise<unknown> {
  const { blobs, journals, leases, inboxes, work, keys, recipes } = transport;

  switch (record.type) {
    case 'cell': {
      const { cell, rows } = record;
      await leases.register(cell);
      const blob = await blobs.put({ cell, afterSequence: 0, rows } satisfies CellSnapshot);
      return journals.append(cell, { type: 'snapshot', blob }, 0);
    }
    case 'entry':
      return inboxes.publish(record.inbox, record.entry);
    case 'request':
      return work.publish(record.envelope);
    case 'blob':
      return blobs.putBytes(record.bytes);
    case 'key':
      return keys.write(record.path, record.record, 0);
    case 'recipe':
      return recipes.write(record.commit, record.recipe);
  }
}
