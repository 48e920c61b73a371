/** The kinds of field that many of the API's responses share. */
import { z } from 'zod';

export const textOrNull = z.string().nullable();
export const numberOrNull = z.number().nullable();
export const epochMs = z.number().describe('Milliseconds since the epoch.');

/** A list of objects that have these fields. */
export function listOf<Fields extends z.ZodRawShape>(fields: Fields): z.ZodArray<z.ZodObject<Fields>> {
  return z.array(z.object(fields));
}
