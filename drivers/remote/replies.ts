import { z } from 'zod';

export const commitId = z.string().regex(/^[0-9a-f]{40}$/, 'Expected the id of a commit');
