/** How a job's `outputs` reach the jobs that depend on it. */
import { isObject, type JsonObject } from '../values/json.ts';

/** The archive has this name among the logs of its build. */
export const OUTPUTS_FILE = 'outputs.tar';

/** An executor adds this to what a job has returned, under `zuul.outputs`. A job cannot write it itself. */
export interface KeptOutputs extends JsonObject {
  /** A result that was reused names the earlier build. */
  readonly build: string;
  readonly bytes: number;
  readonly sha256: string;
}

export interface JobInput {
  readonly job: string;
  readonly build: string;
  readonly bytes: number;
  readonly sha256: string;
}

/** Returns the input that a job with this data gives to those after it, if it gives one. */
export function inputFrom(job: string, returned: JsonObject | undefined): JobInput | undefined {
  const kept = isObject(returned?.zuul) ? returned.zuul.outputs : undefined;
  const { build, bytes, sha256 } = isObject(kept) ? kept : ({} as JsonObject);

  const isWhole = typeof build === 'string' && typeof bytes === 'number' && typeof sha256 === 'string';
  return isWhole ? { job, build, bytes, sha256 } : undefined;
}

/** A job's name can be any text, and its folder's cannot. */
export function folderNameOf(job: string): string {
  return job.replace(/[/\0]|^\./g, '_').slice(0, 200);
}
