/** The entry of the package `sluice-ci`. Every export is a promise to users, and a test lists them all. */
export { startNode, type NodeOptions, type RunningNode } from './library.ts';

// What a driver needs. A schema must come from the same release of zod as Sluice's own.
export { z } from 'zod';
export { UserError } from '../model/faults/errors.ts';
export { Unavailable } from '../model/faults/failure.ts';
export { mirrorProjects } from '../drivers/mirror-projects.ts';
export { sinkOf } from '../drivers/remote/sink.ts';
export type { Driver } from '../drivers/driver.ts';
export type { Sink, Source, SourceOptions } from '../drivers/source.ts';
export type { Change } from '../model/change.ts';
export type { Condition } from '../model/condition.ts';
export type { Notice } from '../model/event.ts';
export type { Land, Landing, Report } from '../model/work/source.ts';

// What a provider needs.
export type { Provider, ProviderDriver } from '../providers/provider.ts';
