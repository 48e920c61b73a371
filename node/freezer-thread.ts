/** What the freezer's thread runs. */
import { DIALECTS } from '../drivers/index.ts';
import { servePlanner } from '../workers/freezer/serve-planner.ts';

servePlanner(DIALECTS);
