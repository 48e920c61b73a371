import { join } from 'node:path';
import { scratchFolder } from '../support/scratch.ts';
import { historySuite } from './suite.ts';

historySuite(() => ({ kind: 'sqlite', path: join(scratchFolder(), 'new folder/history.sqlite') }));
