/** The entry of `sluice-ci/testing`: what every driver and provider must do, as cases for any test runner. */
export type { ConformanceCase } from './cases.ts';
export type { ForgeUnderTest, ProposedChange } from './forge.ts';
export { providerConformance, type ProviderUnderTest } from './providers.ts';
export { reporterConformance, type ReceiverUnderTest } from './reporters.ts';
export { sourceConformance } from './sources.ts';
