import { describe, test } from 'vitest';

import { expectSiteToResume, FORMATS } from '../stored/resume.ts';

describe.each(FORMATS)('a site that was left in mid-gate in format %i', (format) => {
  test.each(['state_dir', 'backup'])('goes on from its %s, with nothing lost or doubled', (from) =>
    expectSiteToResume(format, from),
  );
});
