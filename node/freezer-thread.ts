/** What the freezer's thread runs. */
import { DRIVERS } from '../drivers/index.ts';
import { servePlanner } from '../workers/freezer/serve-planner.ts';

servePlanner(DRIVERS);
