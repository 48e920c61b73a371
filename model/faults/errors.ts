/**
 * A failure that the user can mend. Its message names the cause and the remedy, and is shown as it is,
 * with no stack trace.
 */
export class UserError extends Error {
  override name = 'UserError';
}

/** Puts what was thrown into words. An error that has crossed from another thread may be a plain object. */
export function messageOf(error: unknown): string {
  if (error instanceof Error) return error.message || (codeOf(error) ?? error.name);
  if (typeof error !== 'object' || error === null) return String(error);

  if ('message' in error && typeof error.message === 'string') return error.message;
  return codeOf(error) ?? 'An unknown error occurred.';
}

/** The `code` of a system error, such as `ENOENT`. */
export function codeOf(error: unknown): string | undefined {
  const hasCode = typeof error === 'object' && error !== null && 'code' in error;
  return hasCode && typeof error.code === 'string' ? error.code : undefined;
}
