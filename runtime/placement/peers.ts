import type { Announcement, NodeId } from '../transport.ts';

/**
 * A node is gone when it has been silent for this many of our own announcements. Counting those that come back to
 * us, instead of comparing clocks, makes skew harmless, and so too a pause of this node or its being cut off.
 */
const SILENT_TICKS_TO_LAPSE = 6;

interface Peer {
  readonly id: NodeId;
  silentTicks: number;
  /** False while the peer is known only from a lease, or is stopping. */
  takesCells: boolean;
}

/** The other nodes that host cells, as far as this one knows. */
export class Peers {
  readonly #self: NodeId;
  /** The peers, by their incarnation. */
  readonly #known = new Map<string, Peer>();

  constructor(self: NodeId) {
    this.#self = self;
  }

  /** Records an announcement, and returns true if the node has just become a candidate for cells. */
  onAnnouncement({ isLeaving = false, ...id }: Announcement): boolean {
    const isNews = !isLeaving && !this.candidates().some(({ incarnation }) => incarnation === id.incarnation);
    for (const peer of this.#known.values()) if (peer.id.node === id.node) peer.silentTicks = Infinity;

    this.#known.set(id.incarnation, { id, silentTicks: 0, takesCells: !isLeaving });
    return isNews;
  }

  /** Counts one more interval of silence for each peer, and forgets the peers that are gone and hold no lease. */
  tick(holders: readonly NodeId[]): void {
    const named = new Set(holders.map(({ incarnation }) => incarnation));
    for (const id of holders) {
      if (!this.#known.has(id.incarnation))
        this.#known.set(id.incarnation, { id, silentTicks: 0, takesCells: false });
    }

    for (const [incarnation, peer] of this.#known) {
      if (++peer.silentTicks > SILENT_TICKS_TO_LAPSE && !named.has(incarnation))
        this.#known.delete(incarnation);
    }
  }

  isGone({ node, incarnation }: NodeId): boolean {
    // A node runs once at a time, so when one incarnation is alive, any other is certainly dead.
    if (node === this.#self.node) return incarnation !== this.#self.incarnation;

    const successor = this.candidates().find((id) => id.node === node);
    if (successor) return successor.incarnation !== incarnation;
    return (this.#known.get(incarnation)?.silentTicks ?? 0) > SILENT_TICKS_TO_LAPSE;
  }

  /** The living peers that accept cells. */
  candidates(): NodeId[] {
    const living = [...this.#known.values()].filter((peer) => peer.silentTicks <= SILENT_TICKS_TO_LAPSE);
    return living.flatMap(({ id, takesCells }) => (takesCells && id.node !== this.#self.node ? id : []));
  }
}
