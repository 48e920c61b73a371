/** Decides whether a first job gets `network: private`. */
import { lookup } from 'node:dns/promises';

import { messageOf } from '../../../model/faults/errors.ts';
import { within } from '../../../runtime/within.ts';
import { isKeptFromJobs } from '../../../workers/executor/contents/own-ports.ts';
import { tryPrivateNetwork } from '../../../workers/executor/network/own-network.ts';
import type { Server } from './variables.ts';

const LOOKUP_TIMEOUT_MS = 3000;

export interface NetworkChoice {
  readonly isPrivate: boolean;
  readonly note: string;
}

export async function chooseNetwork(servers: readonly Server[]): Promise<NetworkChoice> {
  const shared = (why: string) => ({
    isPrivate: false,
    note: `The job shares this machine's network, ${why}.`,
  });

  const areOwn = await Promise.all(servers.map(({ host }) => isOutOfReach(host)));
  const own = servers[areOwn.indexOf(true)];
  if (own)
    return shared(
      `because ${own.variable} names this machine or a link-local address, which a private one does not reach`,
    );

  try {
    await tryPrivateNetwork();
    return {
      isPrivate: true,
      note: "The job has a private network, with no way to this machine's own ports.",
    };
  } catch (error) {
    const cause = /: (.*?)\. Install /s.exec(messageOf(error))?.[1] ?? messageOf(error);
    return shared(
      `because a private one does not work here (${cause.replace(/\s+/g, ' ')}). ` +
        'Install slirp4netns and iproute2, and give the job "network: private"',
    );
  }
}

async function isOutOfReach(host: string): Promise<boolean> {
  const found = await within(
    lookup(host, { all: true }).catch(() => []),
    LOOKUP_TIMEOUT_MS,
  );
  return (found ?? []).some(({ address }) => isKeptFromJobs(address));
}
