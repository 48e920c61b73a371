/** The buckets, labels and statsd prefixes that many metrics share. */
import type { Fields } from '../metric.ts';

/** Histogram bounds in seconds, for things that take milliseconds, seconds and minutes. */
export const BUCKETS = {
  fast: [0.0001, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5],
  medium: [0.01, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 30, 120],
  slow: [1, 5, 15, 60, 180, 300, 600, 1200, 1800, 3600, 7200, 14_400, 43_200],
};

export const TENANT = 'zuul.tenant.{tenant}';
export const PIPELINE = `${TENANT}.pipeline.{pipeline}`;
export const PROJECT = `${PIPELINE}.project.{hostname}.{project}.{branch}`;
export const V2_PIPELINE = 'zuul.pipeline.{pipeline}';

export const OF_PIPELINE = ['tenant', 'pipeline'] as const;

export const ofResults = (...results: string[]): Fields[] => results.map((result) => ({ result }));
