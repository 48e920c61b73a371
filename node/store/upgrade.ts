/** A site takes on a new format only once every scheduler can read it. Until then a newer one owns no cells. */
import { once } from 'node:events';
import { setTimeout as delay } from 'node:timers/promises';
import { UserError } from '../../model/faults/errors.ts';
import { memberSchema } from '../../model/site/cluster.ts';
import { FORMAT_VERSION } from '../../transport/codec.ts';
import { checkFormat, raiseFormat } from '../../transport/format.ts';
import type { NodeParts } from '../parts.ts';
import { DESCRIBE_INTERVAL_MS } from '../status/members.ts';

/**
 * No earlier scheduler is running if none is heard while this node hears itself this many times. Counting its own
 * heartbeats, and not seconds, keeps a node that is cut off from concluding that it is alone.
 */
const QUIET_BEATS = 4;

const UPGRADE = 'The upgrade of the site';

/** Upgrades at once if this is the site's only node. Resolves to true if the site now has this release's format. */
export async function tryUpgrade({ site, transport }: NodeParts): Promise<boolean> {
  const isAlone = site.nats.servers.length === 0;
  if (isAlone) await raiseFormat(transport.raw.nats);
  return (await checkFormat(transport.raw.nats)) === FORMAT_VERSION;
}

/** Resolves once the site has this release's format, and rejects if the node stops first. */
export async function upgradeWhenAlone(parts: NodeParts): Promise<void> {
  const { transport, runtime } = parts;

  for (;;) {
    await earlierSchedulersGone(parts);
    try {
      await raiseFormat(transport.raw.nats);
      return transport.faults.clear(UPGRADE);
    } catch (error) {
      if (error instanceof UserError) throw error;
      await delay(DESCRIBE_INTERVAL_MS, undefined, { signal: runtime.stopping });
    }
  }
}

async function earlierSchedulersGone({ self, transport, runtime, log }: NodeParts): Promise<void> {
  const beats = new EventTarget();
  let quietBeats = 0;

  const stopListening = transport.presence.listen((description) => {
    const { incarnation, hostname, roles, state, format = 1 } = memberSchema.parse(description);

    if (incarnation === self.incarnation && ++quietBeats >= QUIET_BEATS)
      beats.dispatchEvent(new Event('quiet'));
    if (format >= FORMAT_VERSION || !roles.includes('scheduler') || state === 'stopped') return;

    quietBeats = 0;
    const why = `The scheduler on ${hostname} is of an earlier release. Newer ones take over once all such have stopped.`;
    if (transport.faults.record({ what: UPGRADE, why, state: 'waiting' })) log.info(why);
  });

  try {
    await once(beats, 'quiet', { signal: runtime.stopping });
  } finally {
    stopListening();
  }
}
