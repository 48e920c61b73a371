/** The actions that Sluice can translate. */
import type { Action } from './action.ts';
import { downloadArtifact, uploadArtifact } from './artifacts.ts';
import { cache } from './cache.ts';
import { checkout } from './checkout.ts';
import * as toolchains from './toolchains.ts';

export const ACTIONS = new Map<string, Action>([
  ['actions/checkout', checkout],
  ['actions/cache', cache],
  ['actions/cache/restore', cache],
  ['actions/cache/save', cache],
  ['actions/upload-artifact', uploadArtifact],
  ['actions/download-artifact', downloadArtifact],
  ['actions/setup-node', toolchains.setupNode],
  ['actions/setup-python', toolchains.setupPython],
  ['actions/setup-go', toolchains.setupGo],
  ['actions/setup-java', toolchains.setupJava],
  ['dtolnay/rust-toolchain', toolchains.setupRust],
  ['actions-rs/toolchain', toolchains.setupRust],
  ['actions-rust-lang/setup-rust-toolchain', toolchains.setupRustWithDefaults],
  ['swatinem/rust-cache', toolchains.rustCache],
  ['pnpm/action-setup', toolchains.setupPnpm],
  ['astral-sh/setup-uv', toolchains.setupUv],
]);

/** These test nothing and install nothing, so a job may pass without them. Any other action makes it fail. */
export const DISPENSABLE = new Map([
  ['codecov/codecov-action', "To upload coverage, run Codecov's command here."],
  ['coverallsapp/github-action', "To upload coverage, run Coveralls' command here."],
  ['github/codeql-action/upload-sarif', 'To keep the report, copy it to $SLUICE_LOGS.'],
  ['step-security/harden-runner', 'To confine the job, set its "network".'],
]);
