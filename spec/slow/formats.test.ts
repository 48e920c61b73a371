import { describe, test } from 'vitest';

import { expectSiteToResume, FORMATS } from '../stored/resume.ts';

describe.each(FORMATS)('a site that was left in mid-gate in format %i', (format) => {
  // The state_dir of format 1 is in the default suite.
  const origins = format === 1 ? ['backup'] : ['state_dir', 'backup'];
  test.each(origins)('goes on from its %s, with nothing lost or doubled', (from) =>
    expectSiteToResume(format, from),
  );
});
