/** What is recorded of a stored entry, beside its archive. */
import { z } from 'zod';

export const ENTRY_FORMAT = 1;

/** A scope says which builds an entry serves. */
const scopeSchema = z.discriminatedUnion('kind', [
  // The builds of a branch. The default branch's entries serve the other branches too.
  z.object({ kind: z.literal('shared'), branch: z.string() }),
  // The later checks of one change.
  z.object({ kind: z.literal('check'), change: z.number() }),
  // No build, until the buildset of this attempt has landed on the branch.
  z.object({ kind: z.literal('pending'), branch: z.string(), attempt: z.string() }),
]);

export const recordSchema = z.object({
  format: z.literal(ENTRY_FORMAT),
  /** A digest of all that entries must have in common to stand in for one another. */
  family: z.string(),
  /** A digest of the key files. A cache that has none has no key. */
  key: z.string().optional(),
  scope: scopeSchema,
  bytes: z.number(),
  files: z.number(),
  crc32: z.number(),
  savedAtMs: z.number(),
  landedAtMs: z.number().optional(),
});

export type Scope = z.infer<typeof scopeSchema>;
export type EntryRecord = z.infer<typeof recordSchema>;

export interface Entry extends EntryRecord {
  readonly id: string;
  usedAtMs: number;
}
