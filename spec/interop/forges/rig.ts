import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFailed, onTestFinished, vi } from 'vitest';

import { holds, whyNot } from '../../../actors/conditions.ts';
import { DRIVERS } from '../../../drivers/index.ts';
import type { Change } from '../../../model/change.ts';
import { failureOf } from '../../../model/faults/failure.ts';
import type { Report } from '../../../model/work/source.ts';
import { sampleReport } from '../../../testing/reports.ts';
import { SourceHarness } from '../../../testing/source-harness.ts';
import { type Proposed, type TestForge } from '../../forges/forge.ts';
import { KINDS } from '../../forges/kinds.ts';
import { forgeSite, type ForgePlan } from '../../forges/site.ts';
import { scratchFolder } from '../../support/scratch.ts';
import type { TestSite } from '../../support/site.ts';
import { until } from '../../support/wait.ts';

export { eventsIn } from '../../../testing/source-harness.ts';

/** What a gate reports with. */
const MERGING = {
  gerrit: { Verified: 2, submit: true },
  gitea: { status: 'success', merge: true },
  github: { status: 'success', merge: true },
  gitlab: { merge: true },
  local: { merge: true },
};

export async function startForge<Forge extends TestForge>(make: (folder: string) => Forge): Promise<Forge> {
  const forge = make(scratchFolder());
  await forge.start();
  forge.repo();
  onTestFinished(async () => {
    await forge.stop();
    expect(forge.faults ?? []).toEqual([]);
  });
  return forge;
}

/** Starts the built program, and waits until it hears the forge. */
export async function startSite(forge: TestForge, plan: ForgePlan = {}) {
  const site = forgeSite(scratchFolder(), forge, plan);
  onTestFailed(() => console.error(site.node?.log));
  onTestFinished(async () => void (await site.node?.stop()));

  await site.start();
  // What was there before the first look is no news, so a tag that is heard shows that the look is over.
  let tags = 0;
  await until(() => {
    if (tags++ % 15 === 0) forge.tag(`hello-${tags}`);
    return site.node!.log.includes('refs/tags/hello');
  });

  return withSwitches(site);
}

/** Adds the switches of the site's one job. */
export function withSwitches(site: TestSite) {
  const on = (name: string) => () => writeFileSync(join(site.folder, name), '');
  const off = (name: string) => () => rmSync(join(site.folder, name));
  return Object.assign(site, {
    hold: on('hold'),
    release: off('hold'),
    breakJob: on('broken'),
    mendJob: off('broken'),
  });
}

export function reportOn(forge: TestForge, change: Proposed, pipeline = 'gate'): Promise<string> {
  return until(() => forge.reports(change).find((text) => text.includes(`[${pipeline}]`)));
}

/** Gives a function that puts this process's clock forward, so that a test need not sit out a driver's pauses. */
export function skippingClock(): (ms: number) => void {
  const now = Date.now.bind(Date);
  let skippedMs = 0;
  const spy = vi.spyOn(Date, 'now').mockImplementation(() => now() + skippedMs);
  onTestFinished(() => spy.mockRestore());
  return (ms) => void (skippedMs += ms);
}

export function kinds(...names: (keyof typeof KINDS)[]) {
  return names.map((name) => [name, KINDS[name]]);
}

/** How a promise fails. */
export function failing(work: Promise<unknown>) {
  return work.then((value) => ({ kind: 'none', reason: JSON.stringify(value) }), failureOf);
}

/** Adds what the conformance suite asks of a forge beyond a `TestForge`. */
export function forConformance<Forge extends TestForge>(forge: Forge) {
  if ('createProject' in forge) return forge;

  const mergeOptions = MERGING[forge.driver];
  return Object.assign(forge, { mergeOptions, createProject: (project) => forge.repo(project).path });
}

/** The harness of the conformance suite, with what the tests of single drivers need besides. */
export class Driver<Forge extends TestForge = TestForge> extends SourceHarness {
  declare readonly forge: Forge;

  /** One that has not looked at the forge yet. */
  static async unpolled<Forge extends TestForge>(forge: Forge): Promise<Driver<Forge>> {
    const driver = new Driver<Forge>(DRIVERS.get(forge.driver)!, forConformance(forge), scratchFolder());
    await driver.open();
    onTestFinished(() => driver.source.close());
    return driver;
  }

  /** One whose first look at the forge is over. */
  static async on<Forge extends TestForge>(
    make: (folder: string) => Forge,
    prepare?: (forge: Forge) => unknown,
  ): Promise<Driver<Forge>> {
    const forge = await startForge(make);
    await prepare?.(forge);

    const driver = await Driver.unpolled(forge);
    await driver.finishFirstLook();
    return driver;
  }

  /** Polls until the condition holds. */
  pollUntil<Value>(condition: () => Value) {
    return until(async () => (await this.poll(300), condition()));
  }

  /** Polls until a notice fits, and takes all that have come. */
  async newsUntil(fits: (notice) => unknown) {
    await this.pollUntil(() => this.notices.some(fits));
    return this.news();
  }

  /** The paths that its jobs are matched against. */
  async filesOf(change: Change): Promise<string[]> {
    const { files } = await this.speculate(change, 'merge');
    return files.blob ? this.blobs.get(files.blob) : files;
  }

  /** Whether a trigger with this entry takes the notice. */
  takes(entry: object, { type, facts, change }): boolean {
    const { trigger } = DRIVERS.get(this.forge.driver)!;
    return holds(
      trigger!.toCondition!(trigger!.schema.parse(entry), 'check'),
      { ...facts, type, change: change?.facts },
      { nowMs: Date.now() },
    );
  }

  meets(
    filter: object,
    { facts }: Change,
    kind: 'require' | 'reject' = 'require',
    nowMs = Date.now(),
  ): boolean {
    const rule = DRIVERS.get(this.forge.driver)![kind]!;
    return holds(rule.toCondition!(rule.schema.parse(filter), 'gate'), facts, { nowMs });
  }

  /** Why a gate that reports so would keep the change out. Empty if it would not. */
  obstacles({ facts }: Change, options = MERGING[this.forge.driver], mergeMode = 'merge'): string {
    return whyNot(
      DRIVERS.get(this.forge.driver)!.reporter!.toRequirement!(options, 'gate'),
      { ...facts, mergeMode },
      {
        tenant: 'main',
      },
    );
  }

  /** Why the merger refuses the change. Empty if it does not. */
  async conflict(change: Change, mode = 'merge'): Promise<string> {
    return (await this.speculate(change, mode)).reason ?? '';
  }
}

export function reportOf(
  change: Change,
  { text = '[check] Build succeeded.', options = {}, marker = 'marker-1', ...more } = {},
): Report {
  const report = sampleReport({ kind: 'change', change }, text, options, marker);
  return { ...report, facts: { ...report.facts, ...more } };
}
