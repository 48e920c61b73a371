import { DRIVERS } from '../../drivers/index.ts';
import type { Starter } from '../../drivers/starter.ts';

export interface NamedStarter {
  /** The name of the driver, which is also that of its flag and of the connection that `init` writes. */
  readonly name: string;
  readonly starter: Starter;
}

/** The forges that `sluice init` can write a site for. Those with a public instance come first. */
export const STARTERS: readonly NamedStarter[] = [...DRIVERS.values()]
  .flatMap(({ name, starter }) => (starter ? [{ name, starter }] : []))
  .sort((a, b) => Number(!a.starter.defaultServer) - Number(!b.starter.defaultServer));
