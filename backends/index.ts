import type { Backend } from './backend.ts';
import { executorBackend } from './executor/backend.ts';
import { externalBackend } from './external/backend.ts';
import { gearmanBackend } from './gearman/backend.ts';

export const BACKENDS: readonly Backend[] = [executorBackend, gearmanBackend, externalBackend];
