/** Work that is held up, as the operator is shown it. */
import { z } from 'zod';

export const waitSchema = z.object({
  /** The work, as a phrase, such as `Reading org/app!12`. */
  what: z.string(),
  /** The cause, with the remedy if there is one. It holds no credential. */
  why: z.string(),
  /** `waiting` goes on once the cause is gone. `set-aside` has used up its tries. */
  state: z.enum(['waiting', 'set-aside']),
  sinceMs: z.number(),
  /** A wait that names a tenant, or a connection and a project, is shown only to the tenants that it concerns. */
  tenant: z.string().optional(),
  connection: z.string().optional(),
  project: z.string().optional(),
});

export type Wait = Readonly<z.output<typeof waitSchema>>;
