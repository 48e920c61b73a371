import type { Context } from 'hono';
import { HTTPException } from 'hono/http-exception';
import type { ZodType } from 'zod';

/** The request's query parameters, or a 400 that names the wrong one. */
export function queryOf<Query>(context: Context, schema: ZodType<Query>): Query {
  const result = schema.safeParse(context.req.query());
  if (result.success) return result.data;

  const faults = result.error.issues.map(({ path, message }) => `Parameter "${path.join('.')}": ${message}`);
  throw new HTTPException(400, { message: faults.join('; ') });
}
