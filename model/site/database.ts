/** Where history is kept. A URL may hold a password, so it is never logged. */
export type DatabaseAddress =
  | { readonly kind: 'sqlite'; readonly path: string }
  | { readonly kind: 'postgresql' | 'mysql'; readonly url: string };

export interface DatabaseSettings {
  readonly address: DatabaseAddress;
  /** Zero keeps everything. */
  readonly keepDays: number;
}
