/** An event from before a restore, or before the first look at a project, that waits for an operator's decision. */
export interface HeldEvent {
  readonly id: string;
  readonly project: string;
  /** The change or the ref, as people know it. */
  readonly label: string;
  readonly commit: string;
  readonly sinceMs: number;
}

/** A pipeline's view lists its held events when it is asked for this topic. */
export const HELD_TOPIC = 'held';
