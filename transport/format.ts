/** A site's format, which the metadata of its streams holds. */
import { UserError } from '../model/faults/errors.ts';
import type { Cancel } from '../runtime/platform.ts';
import { STREAMS, type Nats } from './client/streams.ts';
import { FORMAT_VERSION, NewerFormat, SHARED_FORMAT } from './codec.ts';

const FORMAT = 'sluice_format';
const RESTORING = 'sluice_restoring';

/** How soon a running node notices that a newer release has taken the site over. */
const CHECK_INTERVAL_MS = 2000;

/** Only the journals' stream names the schedulers' format, so that an executor of an earlier release can join. */
export function formatMetadata(stream: string): Record<string, string> {
  return { [FORMAT]: String(stream === STREAMS.journals ? FORMAT_VERSION : SHARED_FORMAT) };
}

async function metadataOf({ manager, isExecutor }: Nats): Promise<Record<string, string | undefined>> {
  const { config } = await manager.streams.info(isExecutor ? STREAMS.executors : STREAMS.journals);
  return config.metadata ?? {};
}

/** Gives the site's format, and rejects if this release cannot read it. It writes nothing. */
export async function checkFormat(nats: Nats): Promise<number> {
  const format = (await metadataOf(nats))[FORMAT];
  if (Number(format) <= FORMAT_VERSION) return Number(format);

  throw new UserError(
    `NATS holds a site of format ${format ?? 'unknown'}, and this release reads up to ${FORMAT_VERSION}. ` +
      'Run the newer release that wrote it.',
  );
}

/** Marks the site with this release's format. No scheduler of an earlier release starts on it afterwards. */
export async function raiseFormat(nats: Nats): Promise<void> {
  if ((await checkFormat(nats)) === FORMAT_VERSION) return;
  await nats.manager.streams.update(STREAMS.journals, { metadata: formatMetadata(STREAMS.journals) });
  nats.log.info(`The site now has format ${FORMAT_VERSION}.`);
}

/** Makes a `catch` handler that ends the node if it has met a newer format. The handler always rethrows. */
export function endIfNewer(nats: Nats): (error: unknown) => never {
  return (error) => {
    if (error instanceof NewerFormat) nats.fail(error);
    throw error;
  };
}

export function watchFormat(nats: Nats): Cancel {
  const check = (): void => {
    checkFormat(nats).catch((error: unknown) => {
      if (error instanceof UserError) nats.fail(error);
    });
  };
  const interval = setInterval(check, CHECK_INTERVAL_MS).unref();
  return () => clearInterval(interval);
}

export async function isBeingRestored(nats: Nats): Promise<boolean> {
  return (await metadataOf(nats))[RESTORING] === 'true';
}

export async function markRestoring({ manager }: Nats, isRestoring: boolean): Promise<void> {
  const metadata = { ...formatMetadata(STREAMS.journals), [RESTORING]: String(isRestoring) };
  await manager.streams.update(STREAMS.journals, { metadata });
}
