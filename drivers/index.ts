import type { Dialects } from '../config/dialect.ts';
import { gerritDialect } from './gerrit/dialect.ts';
import { gitDialect } from './git/driver.ts';
import { githubDialect } from './github/dialect.ts';
import { gitlabDialect } from './gitlab/dialect.ts';
import { localDialect } from './local/dialect.ts';
import { mqttDialect } from './mqtt/dialect.ts';
import { smtpDialect } from './smtp/dialect.ts';
import { timerDialect } from './timer/driver.ts';
import { zuulDialect } from './zuul/driver.ts';

/** The dialect of every driver, by the name that `driver=` takes in the site file. */
export const DIALECTS: Dialects = new Map([
  ['gerrit', gerritDialect],
  ['git', gitDialect],
  ['github', githubDialect],
  ['gitlab', gitlabDialect],
  ['local', localDialect],
  ['mqtt', mqttDialect],
  ['smtp', smtpDialect],
  ['timer', timerDialect],
  ['zuul', zuulDialect],
]);
