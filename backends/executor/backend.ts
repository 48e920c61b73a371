import type { Backend } from '../backend.ts';
import { executorRunner } from './actors/runner.ts';

/** Runs builds on Sluice's own executors. Any node can have that role, and `workers/executor` does its work. */
export const executorBackend: Backend = { name: 'executor', createRunner: executorRunner };
