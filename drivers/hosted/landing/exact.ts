import { signerOf } from '../../../git/signing.ts';
import type { Source } from '../../source.ts';
import { styleOf } from './commit-style.ts';
import type { Pusher } from './forge.ts';
import { landByPush } from './push.ts';
import type { LandingSettings } from './settings.ts';

/** Returns the members of a source that `landing=push` changes. */
export function exactLanding(
  pusher: Pusher,
  { committer, signingKey }: LandingSettings,
): Pick<Source, 'land' | 'landsTestedCommit' | 'styleOf' | 'sign'> {
  return {
    land: landByPush(pusher),
    landsTestedCommit: true,
    styleOf: (change, mode) => styleOf(pusher, committer, change, mode),
    sign: signingKey && signerOf(signingKey),
  };
}
